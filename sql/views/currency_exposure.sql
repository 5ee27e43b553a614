CREATE VIEW currency_exposure AS
SELECT
    portfolio,
    held_in,
    CASE WHEN count(value) = count(*) THEN sum(value) END AS value,
    sum(value) / nullif(any_value(total_value), 0) AS share
FROM (
    SELECT portfolio, native_currency AS held_in, market_value AS value FROM holdings
    UNION ALL
    SELECT portfolio, cash_currency, balance FROM daily_cash
    WHERE date = (SELECT as_of FROM run_parameters) AND balance_native <> 0
)
JOIN daily_portfolio USING (portfolio)
WHERE daily_portfolio.date = (SELECT as_of FROM run_parameters)
GROUP BY portfolio, held_in;

COMMENT ON VIEW currency_exposure IS 'One row per portfolio and currency in which it holds securities or cash. A fund counts in the currency of its price.';
COMMENT ON COLUMN currency_exposure.portfolio IS 'The portfolio.';
COMMENT ON COLUMN currency_exposure.held_in IS 'The currency.';
COMMENT ON COLUMN currency_exposure.value IS 'The value of the securities and cash held in this currency, in the base currency.';
COMMENT ON COLUMN currency_exposure.share IS 'That value as a fraction of the portfolio''s total value.';
