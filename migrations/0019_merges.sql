-- +goose Up

-- A move of files rewrote the head's links, which is nobody's design work.
ALTER TABLE head_moves ADD COLUMN relinked boolean NOT NULL DEFAULT false;

-- The merges in an item's head that FreeCAD has yet to recompute, and those that broke something.
CREATE TABLE merges (
    id            text PRIMARY KEY,
    item_id       text NOT NULL REFERENCES items,
    base_hash     text NOT NULL,   -- what the pushed file was made from,
    onto_hash     text NOT NULL,   -- the head that it met,
    head_hash     text NOT NULL,   -- and the head that came of the two
    broken_before text[] NOT NULL, -- the objects that were invalid already
    at_risk       text[] NOT NULL, -- those that both sides' edits reach
    features      jsonb NOT NULL DEFAULT '[]', -- those that it broke, by name and label
    created_at    timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON merges (item_id);

-- What each author did in a merge that broke something, from one head to another. A hash is NULL if its file had expired.
CREATE TABLE merge_sides (
    merge_id    text NOT NULL REFERENCES merges ON DELETE CASCADE,
    position    int NOT NULL,
    item_id     text NOT NULL,
    account_id  text NOT NULL REFERENCES accounts,
    before_hash text,
    after_hash  text,
    taken_back  boolean NOT NULL DEFAULT false,
    PRIMARY KEY (merge_id, position),
    FOREIGN KEY (item_id, before_hash) REFERENCES item_files,
    FOREIGN KEY (item_id, after_hash) REFERENCES item_files
);
CREATE INDEX ON merge_sides (item_id);
