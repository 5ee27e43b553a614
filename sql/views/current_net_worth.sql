CREATE VIEW current_net_worth AS
SELECT kind, name, value, value / nullif(sum(value) OVER (), 0) AS share, valued_on
FROM net_worth
WHERE date = (SELECT as_of FROM run_parameters);

COMMENT ON VIEW current_net_worth IS 'One row per portfolio, fund and series on the valuation date.';
COMMENT ON COLUMN current_net_worth.kind IS 'portfolio, fund or series.';
COMMENT ON COLUMN current_net_worth.name IS 'The name of the portfolio, fund or series.';
COMMENT ON COLUMN current_net_worth.value IS 'Its value in the base currency.';
COMMENT ON COLUMN current_net_worth.share IS 'Its value as a fraction of the sum of all known values.';
COMMENT ON COLUMN current_net_worth.valued_on IS 'The date of the NAV or valuation used.';
