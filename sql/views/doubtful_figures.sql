CREATE VIEW doubtful_figures AS
WITH errors AS (
    SELECT kind AS problem, portfolio, subject, split_part(source_file, '#', 1) AS file
    FROM health_issues
    WHERE severity = 'error'
),
owners AS (
    SELECT 'fund' AS kind, fund AS name, currency, source_file FROM fund_rows WHERE fund IS NOT NULL
    UNION SELECT 'series', series, currency, source_file FROM valuation_rows WHERE series IS NOT NULL
    UNION SELECT 'project', project, NULL, source_file FROM project_rows WHERE project IS NOT NULL
    UNION SELECT 'company', symbol, NULL, source_file FROM fmp_rows WHERE symbol IS NOT NULL
)
SELECT 'portfolio' AS kind, portfolio AS name FROM errors WHERE portfolio IS NOT NULL
UNION
SELECT 'portfolio', held.portfolio
FROM errors JOIN position_changes AS held ON held.asset = errors.subject
WHERE errors.portfolio IS NULL
UNION
-- An unreadable price, exchange rate or asset row may affect any portfolio.
SELECT 'portfolio', portfolio FROM period_returns
WHERE EXISTS (
    FROM errors
    WHERE problem IN ('rejected_row', 'unreadable_file') AND regexp_matches(file, '(?i)^inputs/(prices/|fx/|assets\.)')
)
UNION
-- A series that could not be read is missing from the net worth.
SELECT 'series', file FROM errors WHERE problem = 'unreadable_file' AND file ILIKE 'inputs/valuations/%'
UNION
SELECT owners.kind, owners.name
FROM errors, owners
WHERE errors.portfolio IS NULL AND (
    subject IN (owners.name, owners.currency)
    OR file = split_part(owners.source_file, '#', 1)
    -- A fund report that could not be read at all may belong to any fund.
    OR owners.kind = 'fund' AND problem = 'unreadable_file' AND file ILIKE 'inputs/funds/%'
);

COMMENT ON VIEW doubtful_figures IS 'One row per portfolio, fund, series, project or company whose figures an issue of severity error may affect.';
COMMENT ON COLUMN doubtful_figures.kind IS 'portfolio, fund, series, project or company.';
COMMENT ON COLUMN doubtful_figures.name IS 'The name, or for a company the symbol.';
