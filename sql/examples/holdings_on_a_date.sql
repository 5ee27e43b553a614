-- What did I hold at the end of last year, and what was it worth?
SELECT portfolio, asset, quantity, price_native, market_value, cost_basis
FROM daily_holdings
WHERE date = (SELECT make_date(year(as_of) - 1, 12, 31) FROM run_parameters)
ORDER BY portfolio, market_value DESC;
