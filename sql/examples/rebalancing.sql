-- What should I buy and sell to be on target?
SELECT portfolio, sleeve, actual, target, status, rebalance_amount
FROM sleeve_allocation
WHERE (portfolio, sleeve) IN (SELECT (portfolio, sleeve) FROM sleeve_assets)
ORDER BY portfolio, position;
