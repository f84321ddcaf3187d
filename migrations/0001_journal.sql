-- +goose Up

-- A change writes its events here, in its own transaction. They have no
-- position yet, because ids are handed out in one order and commit in another.
CREATE TABLE journal_pending (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    stream    text NOT NULL,
    seq       bigint,          -- a client's append sets it; the server's streams get theirs when published
    type      text NOT NULL,
    at        timestamptz NOT NULL DEFAULT clock_timestamp(),
    actor     text,
    record_id text,            -- only this record's readers may see the event,
    readers   text[],          -- or these, once the record has been erased
    topics    text[] NOT NULL, -- who is told; see internal/journal
    data      jsonb NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);

CREATE TABLE streams (
    name     text PRIMARY KEY,
    last_seq bigint NOT NULL DEFAULT 0,
    compacted bigint NOT NULL DEFAULT 0 -- events up to here have been dropped
);
INSERT INTO streams (name) VALUES ('$audit'), ('$live'), ('$control');

CREATE TABLE journal (
    position  bigint PRIMARY KEY,
    stream    text NOT NULL,
    seq       bigint NOT NULL,
    type      text NOT NULL,
    at        timestamptz NOT NULL,
    actor     text,
    record_id text,
    readers   text[],
    topics    text[] NOT NULL,
    data      jsonb NOT NULL,
    UNIQUE (stream, seq)
);

CREATE TABLE stream_snapshots (
    stream text NOT NULL REFERENCES streams,
    view   text NOT NULL,
    seq    bigint NOT NULL,
    state  jsonb NOT NULL,
    PRIMARY KEY (stream, view)
);

CREATE TABLE journal_bounds (
    single  boolean PRIMARY KEY DEFAULT true CHECK (single),
    head    bigint NOT NULL, -- the last position given out
    horizon bigint NOT NULL  -- events up to here may have been dropped
);
INSERT INTO journal_bounds (head, horizon) VALUES (0, 0);

-- publish_events numbers up to batch committed events and returns how many.
-- Callers take turns on the bounds row, so positions become visible in order
-- and without gaps, and no open transaction is ever waited for.
-- +goose StatementBegin
CREATE FUNCTION publish_events(batch int) RETURNS int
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
-- +goose StatementEnd
