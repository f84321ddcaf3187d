-- The files that are never removed.
CREATE OR REPLACE VIEW needed_files AS
SELECT item_id, hash FROM heads
UNION ALL SELECT item_id, hash FROM revisions
UNION ALL SELECT item_id, hash FROM latest_files
UNION ALL SELECT item_id, hash FROM last_pushes
UNION ALL SELECT item_id, hash FROM checkpoints
UNION ALL SELECT item_id, edited_from FROM unmerged_files WHERE edited_from <> hash
UNION ALL SELECT item_id, base_hash FROM edit_sessions
UNION ALL SELECT i.id, s.hash FROM sync_state s JOIN items i USING (part_key);
