-- +goose Up

-- What each move did. The rows of one step share their time.
CREATE TABLE moves (
    item_id   text NOT NULL REFERENCES items,
    at        timestamptz NOT NULL,
    old_name  text NOT NULL,
    new_name  text NOT NULL, -- the same, for an assembly that only had its links rewritten
    old_key   text NOT NULL,
    rewritten boolean NOT NULL,
    PRIMARY KEY (item_id, at)
);
CREATE INDEX ON moves (at);
CREATE INDEX ON moves USING hash (old_key);

-- The file's links name other files as they were at this time.
ALTER TABLE item_files ADD COLUMN links_as_of timestamptz NOT NULL DEFAULT now();

-- A retired item has no topics and no links, and its head has no keys: so no list, delivery,
-- link or path leads to it. Its retirement holds what it gets back.
ALTER TABLE items ADD COLUMN retired_at timestamptz;
ALTER TABLE heads ALTER COLUMN path_key DROP NOT NULL, ALTER COLUMN name_key DROP NOT NULL;
CREATE TABLE retirements (
    item_id text PRIMARY KEY REFERENCES items,
    topics  text[] NOT NULL,
    links   text[] NOT NULL
);
