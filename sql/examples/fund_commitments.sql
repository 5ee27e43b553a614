-- How much can my funds still call?
SELECT fund, currency, commitment, paid_in, recallable_outstanding, unfunded, unfunded * rate AS unfunded_in_base
FROM fund_metrics
LEFT JOIN (FROM fx_rates WHERE date = (SELECT as_of FROM run_parameters)) USING (currency)
WHERE unfunded > 0
ORDER BY unfunded_in_base DESC;
