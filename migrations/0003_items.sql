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
