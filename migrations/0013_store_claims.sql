-- +goose Up

-- This database's side of each store that it has owned. The store's side is its owner file.
CREATE TABLE store_claims (
    id       text PRIMARY KEY,
    database text NOT NULL, -- where the row was written; a dump carries it elsewhere
    previous text NOT NULL, -- the token that the owner file may still have,
    current  text NOT NULL  -- and the one that it has or is about to get
);
