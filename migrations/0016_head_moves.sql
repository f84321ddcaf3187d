-- +goose Up

-- Each push that changed an item's head. It outlasts the checkpoint and the bytes,
-- so that an old copy is recognised however old it is.
CREATE TABLE head_moves (
    item_id    text NOT NULL REFERENCES items ON DELETE CASCADE,
    account_id text NOT NULL REFERENCES accounts,
    hash       text NOT NULL, -- the file that was pushed,
    base_hash  text NOT NULL, -- what it was made from, or '',
    head_hash  text NOT NULL, -- and the head that came of it
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON head_moves (item_id);

INSERT INTO head_moves
SELECT item_id, account_id, hash, coalesce(base_hash, ''), head_hash, created_at
FROM checkpoints WHERE head_hash IS NOT NULL AND refusal IS NULL;
