-- What was I worth at the end of each year?
PIVOT (
    SELECT date, kind, value FROM net_worth
    WHERE strftime(date, '%m-%d') = '12-31' OR date = (SELECT as_of FROM run_parameters)
)
ON kind IN ('portfolio', 'fund', 'series') USING sum(value)
ORDER BY date;
