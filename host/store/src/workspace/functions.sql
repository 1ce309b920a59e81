-- What PostgreSQL lacks, or does otherwise than a query must. queries/functions.rs has the same for SQLite.
-- They are STABLE, since the planner would call an IMMUTABLE one on constants even in a branch that is not taken.

CREATE FUNCTION unixepoch() RETURNS bigint STABLE LANGUAGE sql
RETURN floor(extract(epoch FROM statement_timestamp()));

-- Rounded half to even, to as many places as a decimal's 96 bits hold. Null if they hold none.
CREATE FUNCTION fitted(number numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
DECLARE
    scaled numeric;
    units numeric;
BEGIN
    IF scale(number) <= 14 AND abs(number) < 1e14 THEN RETURN number; END IF;
    FOR places IN REVERSE least(scale(number), 28)..0 LOOP
        scaled := number * ('1e' || places)::numeric;
        units := round(scaled);
        IF abs(units - scaled) = 0.5 AND units % 2 <> 0 THEN units := units - sign(units); END IF;
        IF abs(units) < 79228162514264337593543950336 THEN RETURN units * ('1e-' || places)::numeric; END IF;
    END LOOP;
    RETURN NULL;
END $$;

CREATE FUNCTION refused(message text) RETURNS numeric STABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN RAISE EXCEPTION '%', message; END $$;

CREATE FUNCTION exact_add(a numeric, b numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
    IF a = 0 THEN RETURN b; ELSIF b = 0 THEN RETURN a; END IF;
    RETURN coalesce(fitted(a + b), refused(format('overflow: %s + %s', a, b)));
END $$;

CREATE FUNCTION exact_subtract(a numeric, b numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
    IF a = 0 THEN RETURN -b; ELSIF b = 0 THEN RETURN a; END IF;
    RETURN coalesce(fitted(a - b), refused(format('overflow: %s - %s', a, b)));
END $$;

CREATE FUNCTION exact_multiply(a numeric, b numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
    RETURN coalesce(nullif(coalesce(fitted(a * b), refused(format('overflow: %s * %s', a, b))), 0), 0);
END $$;

CREATE FUNCTION exact_divide(a numeric, b numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
DECLARE
    quotient numeric;
BEGIN
    IF b = 0 THEN RETURN refused(format('division by zero: %s / %s', a, b)); END IF;
    -- One digit more than is kept, and another that says whether anything follows.
    quotient := (div(a * 1e29, b) * 10 + sign(mod(a * 1e29, b)) * sign(b)) * 1e-30;
    quotient := coalesce(fitted(quotient), refused(format('overflow: %s / %s', a, b)));
    IF quotient = 0 THEN RETURN 0; END IF;
    RETURN fitted(round(quotient, greatest(min_scale(quotient), scale(a) - scale(b))));
END $$;

CREATE FUNCTION exact_bucket(number numeric, width numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
    RETURN coalesce(fitted(round(number - mod(mod(number, width) + width, width), scale(width))),
                    refused(format('overflow: %s / %s', number, width)));
END $$;

CREATE FUNCTION exact_round(number numeric, places bigint) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
    IF places NOT BETWEEN 0 AND 28 THEN RETURN refused('`round` takes 0 to 28 places'); END IF;
    RETURN fitted(round(number, places::integer));
END $$;

CREATE FUNCTION exact_abs(number numeric) RETURNS numeric STABLE PARALLEL SAFE LANGUAGE sql RETURN abs(number);

CREATE FUNCTION exact_whole(number numeric) RETURNS bigint STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
    IF number BETWEEN -9223372036854775808 AND 9223372036854775807 THEN RETURN number; END IF;
    RETURN refused(format('overflow: %s is too large for a whole number', number));
END $$;

CREATE FUNCTION exact_total(total numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN RETURN coalesce(fitted(total), refused('overflow in a sum')); END $$;

CREATE FUNCTION exact_percentile(sorted numeric[], share numeric) RETURNS numeric STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
DECLARE
    rank numeric := exact_multiply(share, cardinality(sorted) - 1);
    below integer := floor(rank) + 1;
BEGIN
    IF rank = floor(rank) THEN RETURN sorted[below]; END IF;
    RETURN exact_add(sorted[below], exact_multiply(exact_subtract(sorted[below + 1], sorted[below]), trim_scale(rank - floor(rank))));
END $$;

CREATE FUNCTION unicode_lower(subject text) RETURNS text STABLE PARALLEL SAFE LANGUAGE sql
RETURN lower(subject COLLATE "und-x-icu");

CREATE FUNCTION unicode_upper(subject text) RETURNS text STABLE PARALLEL SAFE LANGUAGE sql
RETURN upper(subject COLLATE "und-x-icu");

CREATE FUNCTION bounded_concat(parts text[]) RETURNS text STABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
DECLARE
    joined text := array_to_string(parts, '');
BEGIN
    IF octet_length(joined) > 65536 THEN RETURN refused('`concat` gives a text of more than 64 KiB'); END IF;
    RETURN joined;
END $$;

CREATE FUNCTION period_name(moment text, unit text) RETURNS text STABLE STRICT PARALLEL SAFE LANGUAGE plpgsql AS $$
DECLARE
    day timestamp := substr(moment, 1, 10);
BEGIN
    IF unit = 'week' THEN day := day + (6 - extract(dow FROM day)) * interval '1 day'; END IF;
    RETURN to_char(day, CASE unit
        WHEN 'day' THEN 'YYYY-MM-DD' WHEN 'week' THEN 'YYYY-"W"WW' WHEN 'iso-week' THEN 'IYYY-"W"IW'
        WHEN 'month' THEN 'YYYY-"M"MM' WHEN 'quarter' THEN 'YYYY-"Q"Q' ELSE 'YYYY' END);
END $$;
