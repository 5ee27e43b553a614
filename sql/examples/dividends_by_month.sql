-- What did each asset pay in the last twelve months?
SELECT month, portfolio, asset, dividends, taxes
FROM monthly_income
WHERE dividends <> 0 AND month > (SELECT as_of - INTERVAL 1 YEAR FROM run_parameters)
ORDER BY ALL;
