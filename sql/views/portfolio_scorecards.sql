CREATE VIEW portfolio_scorecards AS
-- A sum would skip a holding of unknown value and look complete, so then every share is NULL.
WITH weighed AS (
    SELECT *, CASE WHEN bool_and(weight IS NOT NULL) OVER (PARTITION BY portfolio) THEN weight END AS share
    FROM holding_scorecards
)
SELECT
    portfolio,
    count(symbol) AS companies,
    sum(share * ((valuation_status <> 'Unknown') IS TRUE)::INTEGER) AS valuation_known_share,
    sum(share * ((safety_status <> 'Unknown') IS TRUE)::INTEGER) AS safety_known_share,
    sum(share * ((valuation_status = 'Overvalued') IS TRUE)::INTEGER) AS overvalued_share,
    sum(share * ((safety_status = 'Risky') IS TRUE)::INTEGER) AS risky_share,
    sum(share * ((valuation_status = 'Overvalued' OR safety_status = 'Risky') IS TRUE)::INTEGER) AS overvalued_or_risky_share
FROM weighed
GROUP BY portfolio;

COMMENT ON VIEW portfolio_scorecards IS 'One row per portfolio: how much of its securities, by value, is Overvalued or Risky. Funds are not looked through.';
COMMENT ON COLUMN portfolio_scorecards.portfolio IS 'The portfolio.';
COMMENT ON COLUMN portfolio_scorecards.companies IS 'The number of its holdings that have a scorecard.';
COMMENT ON COLUMN portfolio_scorecards.valuation_known_share IS 'The weight of the holdings whose valuation status is known.';
COMMENT ON COLUMN portfolio_scorecards.safety_known_share IS 'The weight of the holdings whose safety status is known.';
COMMENT ON COLUMN portfolio_scorecards.overvalued_share IS 'The weight of the holdings whose valuation status is Overvalued.';
COMMENT ON COLUMN portfolio_scorecards.risky_share IS 'The weight of the holdings whose safety status is Risky.';
COMMENT ON COLUMN portfolio_scorecards.overvalued_or_risky_share IS 'The weight of the holdings that are Overvalued or Risky, each counted once.';
