CREATE OR REPLACE VIEW live_tokens AS SELECT * FROM tokens WHERE expires_at IS NULL OR expires_at > now();

-- The accounts that may act, and the principals that each acts as.
CREATE OR REPLACE VIEW callers AS
SELECT id, username, role,
       array_remove(ARRAY[id, '00000000000000000000000001', 'public',
                          CASE role WHEN 'admin' THEN 'admin' END], NULL)
           || ARRAY(SELECT group_id FROM group_members WHERE entity_id = a.id) AS principals
FROM accounts a
WHERE NOT disabled;
