-- +goose Up

-- A row is written before its object and deleted after it, so the table names
-- every object in the store.
CREATE TABLE blobs (
    hash       text PRIMARY KEY,
    size       bigint NOT NULL,
    media_type text, -- as first uploaded as an attachment,
    filename   text, -- with its name
    touched_at timestamptz NOT NULL DEFAULT now()
);

-- Proof that an account sent the bytes, written once they are durable.
CREATE TABLE uploads (
    hash       text NOT NULL REFERENCES blobs,
    account_id text NOT NULL REFERENCES accounts,
    created_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (hash, account_id)
);

-- The bytes that a record, or the stream or namespace behind it, refers to.
CREATE TABLE blob_references (
    record_id text NOT NULL REFERENCES records ON DELETE CASCADE,
    slot      text NOT NULL,
    hash      text NOT NULL REFERENCES blobs,
    PRIMARY KEY (record_id, slot, hash)
);
CREATE INDEX ON blob_references (hash);

-- Everything about an item is decided under the lock on its row here.
CREATE TABLE items (
    id          text PRIMARY KEY REFERENCES records,
    part_number text NOT NULL,
    part_key    text NOT NULL UNIQUE,
    search_text text NOT NULL,
    fence       bigint NOT NULL DEFAULT 0
) WITH (fillfactor = 70);

-- The item itself, its projects and its category: what can be subscribed to.
CREATE TABLE item_topics (
    item_id text NOT NULL REFERENCES items,
    topic   text NOT NULL,
    PRIMARY KEY (item_id, topic)
);
CREATE INDEX ON item_topics (topic, item_id);

-- The bytes that belong to an item. Every other table reaches blobs through
-- this one, so that no fact can outlive its bytes.
CREATE TABLE item_files (
    item_id    text NOT NULL REFERENCES items,
    hash       text NOT NULL REFERENCES blobs,
    size       bigint NOT NULL,
    private_to text[],               -- the only accounts that may read an autosave
    accepted   boolean NOT NULL DEFAULT false, -- it has been the head, or was merged into it
    keep_until timestamptz NOT NULL, -- kept until then, needed or not
    PRIMARY KEY (item_id, hash)
);
CREATE INDEX ON item_files (hash);
CREATE INDEX ON item_files (keep_until);

CREATE VIEW referenced_blobs AS
SELECT hash FROM uploads UNION ALL SELECT hash FROM item_files UNION ALL SELECT hash FROM blob_references;

CREATE TABLE heads (
    item_id         text PRIMARY KEY,
    hash            text NOT NULL,
    size            bigint NOT NULL,
    filename        text NOT NULL,
    needs_recompute boolean NOT NULL,
    path_key        text NOT NULL, -- the filename as links are matched against it,
    name_key        text NOT NULL, -- and its last part
    FOREIGN KEY (item_id, hash) REFERENCES item_files
);
CREATE INDEX ON heads USING hash (name_key);

-- The other files that a head links to. They are matched to items when read, so
-- it does not matter which was pushed first.
CREATE TABLE item_links (
    item_id  text NOT NULL REFERENCES items,
    path     text NOT NULL,
    path_key text NOT NULL,
    name_key text NOT NULL
);
CREATE INDEX ON item_links (item_id);
CREATE INDEX ON item_links USING hash (name_key);

-- A link leads to the item with that path; failing that, to one with that file
-- name, if it is in the same project or was pushed without folders.
CREATE VIEW item_uses AS
SELECT l.item_id, l.path, l.name_key, (
    SELECT h.item_id
    FROM heads h, LATERAL (
        SELECT EXISTS (SELECT FROM item_topics a JOIN item_topics b USING (topic)
                       WHERE a.item_id = l.item_id AND b.item_id = h.item_id AND topic LIKE 'project:%') AS yes) kin
    WHERE h.name_key = l.name_key AND h.item_id <> l.item_id
      AND (h.path_key IN (l.path_key, l.name_key) OR kin.yes)
    ORDER BY kin.yes DESC, h.path_key = l.path_key DESC, h.item_id LIMIT 1) AS used_id
FROM item_links l;

-- The items that may use another, or be used by one.
CREATE VIEW linked_items AS
SELECT item_id FROM heads h
WHERE EXISTS (SELECT FROM item_links WHERE item_id = h.item_id OFFSET 0) OR EXISTS (SELECT FROM item_links WHERE name_key = h.name_key OFFSET 0);

-- parts_of is every item that an item uses, directly or not; users_of is the reverse.
-- +goose StatementBegin
CREATE FUNCTION parts_of(item text) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE found (id) AS (
            SELECT item UNION SELECT used_id FROM found JOIN item_uses ON item_id = id)
        SELECT id FROM found WHERE id <> item);
END $$;

CREATE FUNCTION users_of(item text) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM linked_items WHERE item_id = item) THEN
        RETURN '{}'; -- without the cost of starting the query below
    END IF;
    RETURN ARRAY(
        WITH RECURSIVE found (id) AS (
            SELECT item
            UNION
            SELECT u.item_id FROM found JOIN heads h ON h.item_id = id JOIN item_uses u ON u.name_key = h.name_key AND used_id = id)
        SELECT id FROM found WHERE id <> item);
END $$;

-- Changes of links take turns, or a part and its assembly could each miss the other.
CREATE FUNCTION lock_links() RETURNS void LANGUAGE sql AS $$ SELECT pg_advisory_xact_lock(hashtext('interlock links')) $$;

-- A part has the topic "parts:T" for each topic T of each assembly above it, which is
-- how a subscription to an assembly brings its parts.
CREATE FUNCTION refresh_part_topics(parts text[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_links();
    DELETE FROM item_topics WHERE item_id = ANY (parts) AND topic LIKE 'parts:%';
    INSERT INTO item_topics
    SELECT DISTINCT part, 'parts:' || topic
    FROM (SELECT DISTINCT unnest(parts) AS part) p, unnest(users_of(part)) AS assembly
    JOIN item_topics ON item_id = assembly AND topic NOT LIKE 'parts:%';
END $$;
-- +goose StatementEnd

CREATE TABLE revisions (
    item_id         text NOT NULL,
    revision        int NOT NULL,
    status          text NOT NULL CHECK (status IN ('draft', 'review', 'released', 'obsolete')),
    hash            text NOT NULL,
    size            bigint NOT NULL,
    filename        text NOT NULL,
    needs_recompute boolean NOT NULL,
    account_id      text NOT NULL REFERENCES accounts,
    comment         text NOT NULL,
    created_at      timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (item_id, revision),
    FOREIGN KEY (item_id, hash) REFERENCES item_files
);

-- A node carries its outgoing edges, so a cone costs one lookup a member.
CREATE TABLE dag_nodes (
    item_id    text NOT NULL REFERENCES items,
    key        text NOT NULL,
    type       text NOT NULL,
    hash       text NOT NULL,
    metadata   text NOT NULL, -- compact JSON, or empty
    dirty      boolean NOT NULL,
    targets    text[] NOT NULL,
    edge_types text[] NOT NULL,
    PRIMARY KEY (item_id, key)
);

-- downstream is a node and all that lies downstream of it. The planner inlines it.
-- +goose StatementBegin
CREATE FUNCTION downstream(item text, node text) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    WITH RECURSIVE cone (key) AS (
        SELECT key FROM dag_nodes WHERE item_id = item AND key = node
        UNION
        SELECT unnest((SELECT targets FROM dag_nodes n WHERE n.item_id = item AND n.key = c.key)) FROM cone c
    )
    SELECT key FROM cone
$$;

-- forward_cone is the same as a list; NULL for an unknown node.
CREATE FUNCTION forward_cone(item text, node text) RETURNS text[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (SELECT array_agg(key) FROM downstream(item, node) key);
END $$;
-- +goose StatementEnd
