-- +goose Up

-- The built-in types are in the code.
CREATE TABLE record_types (
    id            text PRIMARY KEY,
    base_id       text NOT NULL,
    version       int NOT NULL,
    name          text NOT NULL,
    schema        json NOT NULL,
    schema_hash   text NOT NULL,
    migrates_from text NOT NULL,
    migration     json,
    owner_id      text NOT NULL,
    created_at    timestamptz NOT NULL,
    UNIQUE (base_id, version)
);

-- An id that is absent is ''.
CREATE TABLE records (
    id           text PRIMARY KEY,
    type_id      text NOT NULL,
    parent_id    text NOT NULL DEFAULT '',
    entity_id    text NOT NULL DEFAULT '', -- the author
    updated_by   text NOT NULL DEFAULT '',
    app_id       text NOT NULL DEFAULT '',
    content      jsonb NOT NULL,
    version      int NOT NULL DEFAULT 1,
    permissions  jsonb NOT NULL,
    associations jsonb NOT NULL DEFAULT '[]',
    -- The principals that the permissions let in. Every access check is an
    -- overlap of one of these with callers.principals.
    readers      text[] NOT NULL,
    writers      text[] NOT NULL,
    terms        text[] NOT NULL, -- words, fields and associations; see recordrules.Terms
    created_at   timestamptz NOT NULL DEFAULT now(),
    updated_at   timestamptz NOT NULL DEFAULT now(),
    deleted_at   timestamptz
);
CREATE INDEX ON records (created_at, id);
CREATE INDEX ON records (updated_at, id);
CREATE INDEX ON records (version, id);
CREATE INDEX ON records (type_id, created_at, id);
CREATE INDEX ON records (parent_id, created_at, id);
CREATE INDEX ON records (entity_id, created_at, id);
CREATE INDEX ON records (app_id, created_at, id) WHERE app_id <> '';
CREATE INDEX ON records USING gin (terms) WITH (gin_pending_list_limit = 256);
CREATE INDEX ON records USING gin (readers) WITH (gin_pending_list_limit = 256);

-- The terms again, in order of age. The GIN index must visit every match to find
-- the newest, but is the one that can count them and combine filters.
CREATE TABLE record_terms (
    term      text COLLATE "C" NOT NULL,
    at        timestamptz NOT NULL,
    record_id text NOT NULL,
    PRIMARY KEY (term, at, record_id)
);

-- +goose StatementBegin
CREATE FUNCTION index_terms() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM record_terms WHERE (at, record_id) = (OLD.created_at, OLD.id) AND term = ANY (ARRAY(
        SELECT unnest(OLD.terms) EXCEPT SELECT unnest(NEW.terms) WHERE NEW.created_at = OLD.created_at));
    INSERT INTO record_terms SELECT term, NEW.created_at, NEW.id FROM (
        SELECT unnest(NEW.terms) EXCEPT SELECT unnest(OLD.terms) WHERE NEW.created_at = OLD.created_at) added (term);
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER index_terms AFTER INSERT OR DELETE OR UPDATE OF terms, created_at ON records FOR EACH ROW EXECUTE FUNCTION index_terms();

CREATE TABLE record_versions (
    record_id  text NOT NULL REFERENCES records ON DELETE CASCADE,
    version    int NOT NULL,
    type_id    text NOT NULL,
    content    jsonb NOT NULL,
    entity_id  text NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (record_id, version)
);

CREATE TABLE erased_records (id text PRIMARY KEY);

-- The unique names of projects, streams and namespaces.
CREATE TABLE record_names (
    type_id   text NOT NULL,
    key       text NOT NULL,
    name      text NOT NULL,
    record_id text NOT NULL REFERENCES records,
    PRIMARY KEY (type_id, key)
);

CREATE TABLE group_members (
    entity_id text NOT NULL,
    group_id  text NOT NULL REFERENCES records,
    PRIMARY KEY (entity_id, group_id)
);
CREATE INDEX ON group_members (group_id);

INSERT INTO records (id, type_id, content, permissions, readers, writers, terms, created_at, updated_at)
VALUES ('00000000000000000000000001', '_group@1', '{"name": "Everyone"}',
        '[{"access": "group", "groupId": "00000000000000000000000001", "read": true, "write": false}]',
        '{admin,00000000000000000000000001}', '{admin}', ARRAY['w:everyone', E'f:name\x1f"Everyone"'], 'epoch', 'epoch');

CREATE TABLE kv (
    namespace_id text NOT NULL REFERENCES records,
    key          text COLLATE "C" NOT NULL,
    value        jsonb NOT NULL,
    etag         bigserial,
    PRIMARY KEY (namespace_id, key)
);

CREATE TABLE settings (
    name  text PRIMARY KEY,
    value jsonb NOT NULL
);

CREATE TABLE accounts (
    id           text PRIMARY KEY REFERENCES records,
    username     text NOT NULL,
    username_key text NOT NULL UNIQUE,
    role         text NOT NULL CHECK (role IN ('viewer', 'editor', 'admin')),
    disabled     boolean NOT NULL DEFAULT false
);

CREATE TABLE tokens (
    id         text PRIMARY KEY,
    account_id text NOT NULL REFERENCES accounts,
    name       text NOT NULL,
    hash       bytea NOT NULL UNIQUE,
    configured boolean NOT NULL DEFAULT false, -- set by INTERLOCK_ADMIN_TOKEN
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz                     -- set for a browser's session
);
CREATE INDEX ON tokens (account_id);

CREATE VIEW live_tokens AS SELECT * FROM tokens WHERE expires_at IS NULL OR expires_at > now();

-- The accounts that may act, and the principals that each acts as.
CREATE VIEW callers AS
SELECT id, username, role,
       array_remove(ARRAY[id, '00000000000000000000000001', 'public',
                          CASE role WHEN 'admin' THEN 'admin' END], NULL)
           || ARRAY(SELECT group_id FROM group_members WHERE entity_id = a.id) AS principals
FROM accounts a
WHERE NOT disabled;

CREATE TABLE idempotency_keys (
    account_id  text NOT NULL,
    key         text NOT NULL,
    fingerprint bytea NOT NULL,
    status      int,
    body        bytea,
    created_at  timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (account_id, key)
);
CREATE INDEX ON idempotency_keys (created_at);
