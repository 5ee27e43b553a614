-- NULL if a day in between has no return, or if the dates are out of order or end after the valuation date.
-- The columns are renamed, or they would capture an argument such as `portfolio` from the caller's own table.
CREATE MACRO twr_between(of_portfolio, from_close, to_close, on_basis := 'total') AS (
    SELECT CASE WHEN bool_or(is_reached) AND count(*) FILTER (is_inside AND its_return IS NULL) = 0
        THEN coalesce(product(1 + its_return) FILTER (is_inside), 1) - 1
    END
    FROM (
        SELECT
            its_return,
            its_date > from_close::DATE AND its_date <= to_close::DATE AS is_inside,
            its_date >= to_close::DATE AND from_close::DATE <= to_close::DATE AS is_reached
        FROM (
            SELECT portfolio AS its_portfolio, basis AS its_basis, date AS its_date, daily_return AS its_return
            FROM daily_returns
        )
        WHERE its_portfolio = of_portfolio AND its_basis = on_basis
    )
);

COMMENT ON MACRO twr_between IS 'The time-weighted return of a portfolio from one day''s close to another''s.';
