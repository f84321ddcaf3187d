-- +goose Up

-- A node decides a lock from what it remembers, and commits it only if these are as it assumed.
ALTER TABLE items ADD COLUMN version bigint NOT NULL DEFAULT 0;

CREATE TABLE rights_version (
    single  boolean PRIMARY KEY DEFAULT true CHECK (single),
    version bigint NOT NULL
);
INSERT INTO rights_version (version) VALUES (0);

-- Each item with every assembly above it, at any depth. It follows item_links.
CREATE TABLE item_uses (
    part_id     text NOT NULL REFERENCES items,
    assembly_id text NOT NULL REFERENCES items,
    PRIMARY KEY (part_id, assembly_id)
);
CREATE INDEX ON item_uses (assembly_id, part_id);
INSERT INTO item_uses SELECT id, unnest(users_of(id)) FROM items WHERE id IN (SELECT used_id FROM item_links);

-- Each of these costs every lock some time. Go checks the level, and the table is small.
ALTER TABLE edit_sessions DROP CONSTRAINT edit_sessions_level_check;
DROP INDEX edit_sessions_workstation_id_idx;

DROP FUNCTION lock_batch, lock_alone, is_quiet_part, try_lock, may_meet, release_session, end_session, acquire_session,
    tell_linked, collide, relink, candidates, refresh_part_topics;
ALTER TABLE item_links DROP COLUMN fit;
DROP VIEW linked_conflicts, linked_sessions, conflicts, linked_items;
