-- +goose Up

-- A file is known by its project and path.
CREATE INDEX ON heads USING hash (path_key);

-- The path of an item that was made for a file, until that file's first push.
CREATE TABLE awaited_files (
    item_id  text PRIMARY KEY REFERENCES items ON DELETE CASCADE,
    filename text NOT NULL,
    path_key text NOT NULL
);
CREATE INDEX ON awaited_files USING hash (path_key);
