"""How files are read, and how Yahoo is asked."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipelines.settings.values import Currency, Encoding, Section

MappedColumn = Literal[
    "date", "type", "isin", "ticker", "name", "quantity", "price", "amount",
    "currency", "fee", "tax", "fx_rate", "order_ref", "note", "account",
    "id", "to_asset", "cost_share", "acquired",
]  # fmt: skip
MappedType = Literal[
    "buy", "sell", "fee", "tax", "dividend", "interest", "deposit", "withdrawal",
    "split", "transfer_in", "transfer_out", "cash", "shares_added", "conversion", "ignored",
    "exchange_out", "exchange_in", "free_shares",
    "spin_off", "merger", "return_of_capital", "stock_dividend", "reinvest", "rights", "renaming", "cash_in_lieu",
]  # fmt: skip


class FileSettings(Section):
    date_order: Literal["dmy", "mdy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: Encoding | None = None
    # For a broker that Holdbook does not know: our name for a column, and the file's.
    columns: dict[MappedColumn, Annotated[str, Field(pattern=r"[^\W_]")]] | None = None
    currency: Currency | None = None
    amounts: Literal["gross", "net"] | None = None
    # A broker's word for a row, and what it means.
    types: dict[str, MappedType] | None = None

    @model_validator(mode="after")
    def _is_whole_mapping(self) -> Self:
        if self.columns is None and (self.currency or self.amounts):
            raise ValueError("should have columns beside currency or amounts")
        if self.columns is not None and not {"date", "type"} <= set(self.columns):
            raise ValueError("should have date and type among its columns")
        if self.columns and "amount" in self.columns and {"fee", "tax"} & set(self.columns) and not self.amounts:
            raise ValueError('should say whether amounts are "gross" or "net" of fees and taxes')
        return self

    def overridden_by(self, other: "FileSettings") -> "FileSettings":
        return self.model_copy(update=other.model_dump(exclude_none=True))


class YahooSettings(Section):
    base_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    look_up_isins: bool = True
    # Unless it is set, it follows `look_up_isins`: whoever turned that off wants no holdings sent to Yahoo.
    look_up_tickers: bool | None = None
    attempts: int = Field(default=3, ge=1, le=10)
    backoff_seconds: float = Field(default=1.0, ge=0, le=60)
    timeout_seconds: float = Field(default=10.0, gt=0, le=300)


class InputSettings(Section):
    files: dict[str, FileSettings] = {}
    yahoo: YahooSettings = YahooSettings()
