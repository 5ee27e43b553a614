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
