-- +goose Up

-- The files that took a merged head's place without an edit. Each stands for head_hash.
ALTER TABLE head_moves ADD COLUMN recomputed text[] NOT NULL DEFAULT '{}';
