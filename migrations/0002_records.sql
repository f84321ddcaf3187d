-- +goose Up

CREATE TABLE records (
    id          text PRIMARY KEY,
    type_id     text NOT NULL,
    entity_id   text, -- the author
    content     jsonb NOT NULL,
    version     int NOT NULL DEFAULT 1,
    permissions jsonb NOT NULL,
    -- The principals that the permissions let in. Every access check is an
    -- overlap of one of these with callers.principals.
    readers     text[] NOT NULL,
    writers     text[] NOT NULL,
    created_at  timestamptz NOT NULL DEFAULT now(),
    updated_at  timestamptz NOT NULL DEFAULT now(),
    updated_by  text
);

CREATE TABLE record_versions (
    record_id  text NOT NULL REFERENCES records ON DELETE CASCADE,
    version    int NOT NULL,
    content    jsonb NOT NULL,
    entity_id  text,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (record_id, version)
);

INSERT INTO records (id, type_id, content, permissions, readers, writers)
VALUES ('00000000000000000000000001', '_group@1', '{"name": "Everyone", "handle": "everyone"}',
        '[{"access": "group", "groupId": "00000000000000000000000001", "read": true, "write": false}]',
        '{admin,00000000000000000000000001}', '{admin}');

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
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON tokens (account_id);

-- The accounts that may act, and the principals that each acts as.
CREATE VIEW callers AS
SELECT id, username, role,
       array_remove(ARRAY[id, '00000000000000000000000001', 'public',
                          CASE role WHEN 'admin' THEN 'admin' END], NULL) AS principals
FROM accounts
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
