-- Which positions, open or closed, made and lost the most?
SELECT portfolio, asset, absolute_return AS gain, mwr_annualised, start_date, end_value > 0 AS still_held
FROM asset_returns
WHERE basis = 'total' AND period = 'ALL'
ORDER BY gain DESC;
