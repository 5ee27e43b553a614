CREATE VIEW sector_ranks AS
WITH figures AS (
    SELECT symbol, sector, metric, value
    FROM company_scorecards UNPIVOT (value FOR metric IN (
        dcf_discount, pe, peg, price_target_upside, gross_margin, roic, wacc, fcf_yield, net_debt_to_ebitda, altman_z
    ))
    -- A loss would otherwise rank as the cheapest share.
    WHERE sector IS NOT NULL AND NOT (metric IN ('pe', 'peg') AND (
        value < 0 OR symbol IN (SELECT symbol FROM company_scorecards WHERE pe < 0)
    ))
)
SELECT
    symbol,
    sector,
    metric,
    value,
    count(*) OVER peers AS companies,
    median(value) OVER peers AS sector_median,
    (rank() OVER (peers ORDER BY value) - 1 + (count(*) OVER (PARTITION BY sector, metric, value) - 1) / 2)
        / nullif(count(*) OVER peers - 1, 0) AS percentile
FROM figures
WINDOW peers AS (PARTITION BY sector, metric);

COMMENT ON VIEW sector_ranks IS 'One row per company and metric with a value: its rank among this workspace''s companies of the same sector.';
COMMENT ON COLUMN sector_ranks.symbol IS 'The company''s symbol at FMP.';
COMMENT ON COLUMN sector_ranks.sector IS 'Its sector at FMP.';
COMMENT ON COLUMN sector_ranks.metric IS 'The column of company_scorecards that is ranked. P/E and PEG are left out for a loss or shrinking earnings.';
COMMENT ON COLUMN sector_ranks.value IS 'The company''s figure.';
COMMENT ON COLUMN sector_ranks.companies IS 'The number of companies of the sector that have this figure.';
COMMENT ON COLUMN sector_ranks.sector_median IS 'The median of this figure in the sector.';
COMMENT ON COLUMN sector_ranks.percentile IS 'The fraction of the sector''s other companies with a lower figure, a tie counting half: 0 is the lowest, 1 the highest. NULL with no others.';
