-- What was the time-weighted return over the last 90 days? Any two dates will do.
SELECT portfolio, twr_between(portfolio, as_of - 90, as_of) AS twr
FROM portfolio_summary
ORDER BY portfolio;
