-- Would I have done better in the benchmark?
SELECT portfolio, period, benchmark, twr, benchmark_return, excess_value
FROM benchmark_comparison
WHERE basis = 'total' AND period IN ('1Y', '3Y', '5Y', 'ALL')
ORDER BY ALL;
