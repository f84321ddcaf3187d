-- +goose Up

-- Who has an item open, and where in it they are. It keeps nobody out.
CREATE TABLE presences (
    item_id        text NOT NULL REFERENCES items ON DELETE CASCADE,
    workstation_id text NOT NULL REFERENCES workstations ON DELETE CASCADE,
    objects        text[] NOT NULL,
    opened_at      timestamptz NOT NULL DEFAULT clock_timestamp(),
    renewed_at     timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (item_id, workstation_id)
);
CREATE INDEX ON presences (workstation_id);
