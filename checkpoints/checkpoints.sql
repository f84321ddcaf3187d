-- The files that are never removed.
CREATE OR REPLACE VIEW needed_files AS
SELECT item_id, hash FROM heads
UNION ALL SELECT item_id, hash FROM revisions
UNION ALL SELECT item_id, hash FROM latest_files
UNION ALL SELECT item_id, hash FROM last_pushes
UNION ALL SELECT item_id, hash FROM checkpoints
UNION ALL SELECT item_id, edited_from FROM unmerged_files WHERE edited_from <> hash
UNION ALL SELECT item_id, before_hash FROM merge_sides
UNION ALL SELECT item_id, after_hash FROM merge_sides
UNION ALL SELECT item_id, base_hash FROM edit_sessions
UNION ALL SELECT i.id, s.hash FROM sync_state s JOIN items i USING (part_key);

-- The merges that have broken something, as an item lists them.
CREATE OR REPLACE VIEW breakages AS
SELECT m.id, m.item_id, m.created_at, jsonb_build_object(
    'id', m.id, 'features', m.features, 'merged_at', m.created_at,
    'users', ARRAY(SELECT DISTINCT username FROM merge_sides s JOIN accounts a ON a.id = s.account_id WHERE merge_id = m.id ORDER BY 1),
    'taken_back_by', ARRAY(SELECT DISTINCT username FROM merge_sides s JOIN accounts a ON a.id = s.account_id WHERE merge_id = m.id AND taken_back ORDER BY 1)
) AS description
FROM merges m WHERE m.features <> '[]';
