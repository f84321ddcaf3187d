-- +goose Up

-- Live sessions only: the journal has the history. Foreign keys would each cost a
-- statement for every lock, and check only what the lock path has just locked.
CREATE TABLE edit_sessions (
    id             text PRIMARY KEY,
    item_id        text NOT NULL,
    workstation_id text NOT NULL,
    account_id     text NOT NULL,
    level          text NOT NULL CHECK (level IN ('sketch', 'partdesign', 'assembly')),
    object_id      text,   -- NULL claims the whole level
    cone           text[], -- NULL when there is none to be had
    cone_sent      boolean NOT NULL,
    base_hash      text,
    fence          bigint NOT NULL,
    acquired_at    timestamptz NOT NULL DEFAULT clock_timestamp(),
    renewed_at     timestamptz NOT NULL DEFAULT clock_timestamp()
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);
CREATE INDEX ON edit_sessions (item_id);
CREATE INDEX ON edit_sessions (workstation_id);

CREATE TABLE handoff_requests (
    session_id   text NOT NULL,
    account_id   text NOT NULL REFERENCES accounts,
    message      text NOT NULL,
    requested_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (session_id, account_id)
);

-- A lock that was handed off waits a little for the account that asked for it.
CREATE TABLE first_claims (
    item_id    text NOT NULL REFERENCES items,
    level      text NOT NULL,
    object_id  text,
    account_id text NOT NULL REFERENCES accounts,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON first_claims (item_id);

-- When a server was last known to be up.
CREATE TABLE lease_clock (
    single    boolean PRIMARY KEY DEFAULT true CHECK (single),
    ticked_at timestamptz NOT NULL
);
INSERT INTO lease_clock (ticked_at) VALUES (now());

CREATE VIEW holders AS
SELECT s.id, s.item_id, s.account_id, s.workstation_id, s.level, s.object_id, s.fence, s.acquired_at,
       a.username, w.name AS workstation, greatest(s.renewed_at, w.last_seen) AS last_heartbeat
FROM edit_sessions s
JOIN accounts a ON a.id = s.account_id
JOIN workstations w ON w.id = s.workstation_id;

-- Hard interference, for two claims at one level of one item.
CREATE FUNCTION collide(a text, b text) RETURNS boolean
LANGUAGE sql IMMUTABLE AS 'SELECT a IS NULL OR b IS NULL OR a = b';

-- Soft interference: a row tells session_id about other_id. Each pair stands
-- twice, once from each side.
CREATE VIEW conflicts AS
SELECT mine.item_id, mine.id AS session_id, other.id AS other_id, other.fence,
       jsonb_build_object(
           'session_id', other.id, 'user', a.username,
           'context_level', other.level, 'object_id', other.object_id,
           'shared_nodes', shared.nodes[:1000],
           'message', format('%s is editing %s; %s', a.username,
               coalesce(other.object_id, 'the whole ' || other.level || ' level'),
               CASE WHEN shared.nodes = '{}' THEN 'without a feature graph, an overlap cannot be ruled out'
                    ELSE 'both edits reach ' || array_to_string(shared.nodes[:5], ', ')
                         || CASE WHEN cardinality(shared.nodes) > 5
                                 THEN format(' and %s more', cardinality(shared.nodes) - 5) ELSE '' END
               END)) AS conflict
FROM edit_sessions mine
JOIN edit_sessions other ON other.item_id = mine.item_id AND other.workstation_id <> mine.workstation_id
JOIN accounts a ON a.id = other.account_id
-- INTERSECT hashes, where && would compare every pair. OFFSET 0 has it run once.
CROSS JOIN LATERAL (
    SELECT ARRAY(SELECT unnest(mine.cone) INTERSECT SELECT unnest(other.cone) ORDER BY 1) AS nodes OFFSET 0
) shared
WHERE shared.nodes <> '{}' OR (mine.cone IS NULL OR other.cone IS NULL) AND mine.level = other.level;

-- tell_viewers writes an event for all who list the item, subscribe to it or
-- hold a session on it, and for the topics in also.
-- +goose StatementBegin
CREATE FUNCTION tell_viewers(item text, stream text, type text, actor text, data jsonb, also text[] DEFAULT '{}')
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO journal_pending (stream, type, actor, record_id, topics, data)
    SELECT stream, type, actor, item,
           ARRAY(SELECT topic FROM item_topics WHERE item_id = item
                 UNION ALL
                 SELECT 'workstation:' || workstation_id FROM edit_sessions WHERE item_id = item) || also || '{*}',
           data || jsonb_build_object('item_id', item, 'part_number', part_number)
    FROM items WHERE id = item;
END $$;
-- +goose StatementEnd

-- Soft interference between items: a part and an assembly that uses it.
CREATE VIEW linked_sessions AS
SELECT mine.item_id, mine.id AS session_id, other.id AS other_id
FROM edit_sessions mine
CROSS JOIN LATERAL unnest(parts_of(mine.item_id) || users_of(mine.item_id)) AS linked (id)
JOIN edit_sessions other ON other.item_id = linked.id AND other.workstation_id <> mine.workstation_id;

-- A session as it is described to the holder of one on a linked item.
CREATE VIEW linked_conflicts AS
SELECT h.id, h.item_id, r.readers, jsonb_build_object(
           'session_id', h.id, 'user', h.username, 'context_level', h.level, 'object_id', h.object_id,
           'shared_nodes', '[]'::jsonb, 'part_number', i.part_number,
           'message', format('%s is editing %s in %s, and one of the two items uses the other', h.username,
                             coalesce(h.object_id, 'the whole ' || h.level || ' level'), i.part_number)) AS conflict
FROM holders h JOIN items i ON i.id = h.item_id JOIN records r ON r.id = i.id;

-- tell_linked writes an event for the session affected, about one on another item.
-- If not everyone may read that item, only the holder is told, and only if they may.
-- +goose StatementBegin
CREATE FUNCTION tell_linked(affected text, about text, type text, field text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    mine  edit_sessions;
    other linked_conflicts;
    data  jsonb;
BEGIN
    SELECT * INTO mine FROM edit_sessions WHERE id = affected;
    SELECT * INTO other FROM linked_conflicts WHERE id = about;
    data := jsonb_build_object('session_id', affected, field, other.conflict);
    IF other.readers && '{public,00000000000000000000000001}' THEN
        PERFORM tell_viewers(mine.item_id, '$live', type, NULL, data);
    ELSE
        INSERT INTO journal_pending (stream, type, record_id, topics, data)
        SELECT '$live', type, other.item_id, ARRAY['workstation:' || mine.workstation_id],
               data || jsonb_build_object('item_id', id, 'part_number', part_number)
        FROM items WHERE id = mine.item_id AND other.id IS NOT NULL;
    END IF;
END $$;
-- +goose StatementEnd
