CREATE VIEW holding_scorecards AS
SELECT
    holdings.portfolio,
    holdings.asset,
    holdings.market_value,
    holdings.weight,
    cards.symbol,
    cards.name AS company,
    cards.sector,
    cards.dcf_discount,
    cards.roic,
    cards.altman_z,
    cards.valuation_status,
    cards.quality_status,
    cards.safety_status,
    cards.insider_status,
    cards.notes
FROM holdings
LEFT JOIN company_assets ON company_assets.asset = holdings.asset
LEFT JOIN company_scorecards AS cards ON cards.symbol = company_assets.symbol;

COMMENT ON VIEW holding_scorecards IS 'One row per holding, with its company''s scorecard; those columns are NULL where it has none.';
COMMENT ON COLUMN holding_scorecards.portfolio IS 'The portfolio.';
COMMENT ON COLUMN holding_scorecards.asset IS 'The asset''s id.';
COMMENT ON COLUMN holding_scorecards.market_value IS 'The holding''s value in the base currency.';
COMMENT ON COLUMN holding_scorecards.weight IS 'Its share of the portfolio''s securities, by value.';
COMMENT ON COLUMN holding_scorecards.symbol IS 'The company''s symbol at FMP.';
COMMENT ON COLUMN holding_scorecards.company IS 'The company''s name at FMP.';
COMMENT ON COLUMN holding_scorecards.sector IS 'Its sector at FMP.';
COMMENT ON COLUMN holding_scorecards.dcf_discount IS '(DCF − price) ÷ DCF; positive is cheap.';
COMMENT ON COLUMN holding_scorecards.roic IS 'Operating income after tax ÷ invested capital.';
COMMENT ON COLUMN holding_scorecards.altman_z IS 'Altman''s Z-score.';
COMMENT ON COLUMN holding_scorecards.valuation_status IS 'Undervalued, Fair, Overvalued or Unknown.';
COMMENT ON COLUMN holding_scorecards.quality_status IS 'Moat, High, Moderate, Low or Unknown.';
COMMENT ON COLUMN holding_scorecards.safety_status IS 'Safe, Moderate, Risky or Unknown.';
COMMENT ON COLUMN holding_scorecards.insider_status IS 'Net Accumulation, Neutral, Net Distribution or Unknown.';
COMMENT ON COLUMN holding_scorecards.notes IS 'What to bear in mind about the scorecard.';
