-- +goose Up

-- The items that a revision's file linked to when it ceased to be the head.
CREATE TABLE revision_uses (
    item_id text NOT NULL,
    hash    text NOT NULL,
    used_id text NOT NULL REFERENCES items ON DELETE CASCADE,
    PRIMARY KEY (item_id, hash, used_id),
    FOREIGN KEY (item_id, hash) REFERENCES item_files ON DELETE CASCADE
);
CREATE INDEX ON revision_uses (used_id);
