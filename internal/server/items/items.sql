-- A version is random, so that none comes twice, even after a failover has lost some.
CREATE OR REPLACE FUNCTION new_version() RETURNS bigint LANGUAGE sql AS $$ SELECT (random() * 2 ^ 52)::bigint $$;

-- with_assemblies adds to some items every assembly above them.
CREATE OR REPLACE FUNCTION with_assemblies(ids text[]) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    SELECT unnest(ids) UNION SELECT assembly_id FROM item_uses WHERE part_id = ANY (ids)
$$;

-- lock_items takes the row locks of items and of the assemblies above them, and gives each a
-- new version. It looks again after waiting, since a link may have come meanwhile.
CREATE OR REPLACE FUNCTION lock_items(ids text[]) RETURNS void
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    held    text[] := '{}';
    missing text[];
BEGIN
    LOOP
        missing := ARRAY(SELECT * FROM with_assemblies(ids) EXCEPT SELECT unnest(held));
        EXIT WHEN missing = '{}';
        PERFORM FROM items WHERE id = ANY (missing) ORDER BY id FOR NO KEY UPDATE;
        held := held || missing;
    END LOOP;
    UPDATE items SET version = new_version() WHERE id = ANY (held);
END $$;

-- can_lock_item takes what it can of those row locks without waiting, and reports whether that was all.
CREATE OR REPLACE FUNCTION can_lock_item(item text) RETURNS boolean LANGUAGE sql AS $$
    SELECT NOT EXISTS (
        SELECT FROM with_assemblies(ARRAY[item]) needed
        WHERE NOT EXISTS (SELECT FROM items WHERE id = needed FOR NO KEY UPDATE SKIP LOCKED))
$$;

-- tell_viewers writes an event for all who list the item, subscribe to it or
-- hold a session on it, and for the topics in also.
CREATE OR REPLACE FUNCTION tell_viewers(item text, stream text, type text, actor text, data jsonb, also text[] DEFAULT '{}')
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO journal_pending (stream, type, actor, record_id, topics, data)
    SELECT stream, type, actor, item,
           ARRAY(SELECT topic FROM item_topics WHERE item_id = item
                 UNION ALL
                 SELECT 'workstation:' || workstation_id FROM edit_sessions WHERE item_id = item) || also || '{*}',
           data || jsonb_build_object('item_id', item, 'part_number', part_number)
    FROM items WHERE id = item;
END $$;

-- items_at returns the items at each path that the principals may read, in the project of a topic or, for NULL, in none.
-- One whose first push is awaited has no hash.
CREATE OR REPLACE FUNCTION items_at(keys text[], project text, principals text[])
RETURNS TABLE (n bigint, id text, part_number text, filename text, hash text)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY SELECT w.n, found.* FROM unnest(keys) WITH ORDINALITY w (key, n), LATERAL (
        SELECT i.id, i.part_number, f.filename, f.hash
        FROM (SELECT h.item_id, h.filename, h.hash FROM heads h WHERE h.path_key = w.key
              UNION ALL SELECT a.item_id, a.filename, '' FROM awaited_files a WHERE a.path_key = w.key OFFSET 0) f,
             LATERAL (SELECT * FROM items WHERE items.id = f.item_id OFFSET 0) i,
             LATERAL (SELECT ARRAY(SELECT topic FROM item_topics WHERE item_id = i.id AND topic LIKE 'project:%') AS projects) t
        WHERE i.retired_at IS NULL AND (SELECT readers FROM records r WHERE r.id = i.id) && principals
          AND CASE WHEN project IS NULL THEN projects = '{}' ELSE project = ANY (projects) END
        OFFSET 0) found;
END $$;
