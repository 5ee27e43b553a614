CREATE VIEW portfolio_summary AS
SELECT
    today.portfolio,
    today.date AS as_of,
    today.total_value,
    today.invested_value,
    today.cash,
    today.cost_basis,
    (SELECT count(*) FROM holdings WHERE holdings.portfolio = today.portfolio) AS holdings,
    returns.start_date,
    returns.absolute_return AS gain,
    returns.mwr,
    returns.mwr_annualised,
    returns.twr,
    returns.twr_annualised
FROM period_returns AS returns
JOIN daily_portfolio AS today ON today.portfolio = returns.portfolio AND today.date = returns.end_date
WHERE returns.basis = 'total' AND returns.period = 'ALL';

COMMENT ON VIEW portfolio_summary IS 'One row per portfolio: its value, and its returns since the start on the total basis.';
COMMENT ON COLUMN portfolio_summary.portfolio IS 'The portfolio.';
COMMENT ON COLUMN portfolio_summary.as_of IS 'The valuation date.';
COMMENT ON COLUMN portfolio_summary.total_value IS 'Securities and cash together.';
COMMENT ON COLUMN portfolio_summary.invested_value IS 'The market value of the securities.';
COMMENT ON COLUMN portfolio_summary.cash IS 'The cash balance of the accounts whose cash is tracked.';
COMMENT ON COLUMN portfolio_summary.cost_basis IS 'What the securities cost.';
COMMENT ON COLUMN portfolio_summary.holdings IS 'How many positions are held.';
COMMENT ON COLUMN portfolio_summary.start_date IS 'The day of the first flow.';
COMMENT ON COLUMN portfolio_summary.gain IS 'The gain since the first flow, including the holdings'' income, fees and taxes.';
COMMENT ON COLUMN portfolio_summary.mwr IS 'The money-weighted return since the first flow.';
COMMENT ON COLUMN portfolio_summary.mwr_annualised IS 'The money-weighted return per year.';
COMMENT ON COLUMN portfolio_summary.twr IS 'The time-weighted return since the first flow.';
COMMENT ON COLUMN portfolio_summary.twr_annualised IS 'The time-weighted return per year.';
