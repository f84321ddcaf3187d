-- +goose Up

CREATE TABLE checkpoints (
    id         text PRIMARY KEY,
    serial     bigint GENERATED ALWAYS AS IDENTITY, -- the order of an item's pushes
    item_id    text NOT NULL,
    account_id text NOT NULL REFERENCES accounts,
    context    text NOT NULL,
    hash       text NOT NULL,
    size       bigint NOT NULL,
    filename   text NOT NULL,
    base_hash  text,
    head_hash  text,                           -- the head that it produced, if any
    announced  boolean NOT NULL,
    refusal    text,                           -- why it could not move the head
    kept       boolean NOT NULL,               -- pinned until its author's next accepted push
    preserved  boolean NOT NULL DEFAULT false, -- pinned by a forced release
    pinned     boolean GENERATED ALWAYS AS (kept OR preserved) STORED,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    FOREIGN KEY (item_id, hash) REFERENCES item_files
);
CREATE INDEX ON checkpoints (item_id, serial);
CREATE INDEX ON checkpoints (created_at) WHERE NOT pinned;

-- Each user's last push of an item, and their last one to reach the head:
-- whatever they send next was edited from one of the two.
CREATE TABLE last_pushes (
    item_id    text NOT NULL,
    account_id text NOT NULL REFERENCES accounts,
    accepted   boolean NOT NULL,
    hash       text NOT NULL,
    PRIMARY KEY (item_id, account_id, accepted),
    FOREIGN KEY (item_id, hash) REFERENCES item_files
);

-- A user's pushes that have not reached the head: autosaves, and those that were
-- kept. As a base, such a file stands for the one that it was edited from;
-- otherwise its own changes would look as if the head had undone them.
CREATE TABLE unmerged_files (
    item_id     text NOT NULL,
    hash        text NOT NULL,
    account_id  text NOT NULL REFERENCES accounts,
    edited_from text NOT NULL,
    PRIMARY KEY (item_id, hash, account_id),
    FOREIGN KEY (item_id, hash) REFERENCES item_files ON DELETE CASCADE
);

-- The files that are never removed.
CREATE VIEW needed_files AS
SELECT item_id, hash FROM heads
UNION ALL SELECT item_id, hash FROM revisions
UNION ALL SELECT item_id, hash FROM latest_files
UNION ALL SELECT item_id, hash FROM last_pushes
UNION ALL SELECT item_id, hash FROM checkpoints
UNION ALL SELECT item_id, edited_from FROM unmerged_files WHERE edited_from <> hash
UNION ALL SELECT item_id, base_hash FROM edit_sessions
UNION ALL SELECT i.id, s.hash FROM sync_state s JOIN items i USING (part_key);
