-- Whoever gives events their positions holds the lock on the bounds row until it commits. So
-- positions become visible in order and without gaps, and no open transaction is ever waited for.

-- number_pending numbers up to batch committed events, and returns how many. The caller has the lock.
CREATE OR REPLACE FUNCTION number_pending(base bigint, batch int) RETURNS int
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    moved int;
BEGIN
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
    END IF;
    RETURN moved;
END $$;

-- publish_events does that as a transaction of its own, and tells all nodes.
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
    moved := number_pending(base, batch);
    IF moved > 0 THEN
        PERFORM pg_notify('interlock_journal', '');
    END IF;
    RETURN moved;
END $$;

-- take_positions lets the last step of a transaction write the server's events straight into the journal,
-- which halves their cost. It returns the position and each stream's seq that they follow. If someone else
-- is numbering events it returns nulls, and they must go to journal_pending.
CREATE OR REPLACE FUNCTION take_positions(audit int, live int, OUT base bigint, OUT audit_base bigint, OUT live_base bigint)
LANGUAGE plpgsql AS $$
BEGIN
    SELECT head INTO base FROM journal_bounds WHERE single FOR UPDATE SKIP LOCKED;
    WHILE base IS NOT NULL AND (SELECT id FROM journal_pending ORDER BY id LIMIT 1) IS NOT NULL LOOP -- those come first
        base := base + number_pending(base, 2000);
    END LOOP;
    IF base IS NULL THEN
        RETURN;
    END IF;
    UPDATE journal_bounds SET head = base + audit + live WHERE single;
    IF audit > 0 THEN
        UPDATE streams SET last_seq = last_seq + audit WHERE name = '$audit' RETURNING last_seq - audit INTO audit_base;
    END IF;
    IF live > 0 THEN
        UPDATE streams SET last_seq = last_seq + live WHERE name = '$live' RETURNING last_seq - live INTO live_base;
    END IF;
END $$;
