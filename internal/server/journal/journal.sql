-- publish_events numbers up to batch committed events and returns how many.
-- Callers take turns on the bounds row, so positions become visible in order
-- and without gaps, and no open transaction is ever waited for.
CREATE OR REPLACE FUNCTION publish_events(batch int) RETURNS int
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    base  bigint;
    moved int;
BEGIN
    PERFORM FROM journal_pending ORDER BY id LIMIT 1;
    IF NOT FOUND THEN
        RETURN 0;
    END IF;
    SELECT head INTO base FROM journal_bounds WHERE single FOR UPDATE;

    WITH taken AS (
        DELETE FROM journal_pending
        WHERE id = ANY (ARRAY(SELECT id FROM journal_pending ORDER BY id LIMIT batch))
        RETURNING *
    ), advanced AS (
        UPDATE streams s SET last_seq = s.last_seq + t.n
        FROM (SELECT stream, count(*) AS n FROM taken WHERE seq IS NULL GROUP BY stream) t
        WHERE s.name = t.stream
        RETURNING s.name, s.last_seq - t.n AS first_seq
    )
    INSERT INTO journal
    SELECT base + row_number() OVER (ORDER BY t.id), t.stream,
           coalesce(t.seq, a.first_seq + row_number() OVER (PARTITION BY t.stream ORDER BY t.id)),
           t.type, t.at, t.actor, t.record_id, t.readers, t.topics, t.data
    FROM taken t LEFT JOIN advanced a ON a.name = t.stream;

    GET DIAGNOSTICS moved = ROW_COUNT;
    IF moved > 0 THEN
        UPDATE journal_bounds SET head = base + moved WHERE single;
        PERFORM pg_notify('interlock_journal', '');
    END IF;
    RETURN moved;
END $$;
