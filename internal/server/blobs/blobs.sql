-- The blobs that something needs, as often as it does.
CREATE OR REPLACE VIEW referenced_blobs AS
SELECT hash FROM uploads UNION ALL SELECT hash FROM item_files UNION ALL SELECT hash FROM blob_references;
