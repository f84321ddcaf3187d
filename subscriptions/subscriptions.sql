-- is_seen_under reports whether the principals can tell that a part is in an assembly with a topic, given that it is.
CREATE OR REPLACE FUNCTION is_seen_under(part text, wanted text, principals text[]) RETURNS boolean
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM item_uses JOIN records ON id = assembly_id WHERE part_id = part AND NOT readers && principals) THEN
        RETURN true;
    END IF;
    RETURN EXISTS (SELECT FROM item_topics WHERE item_id = ANY (readable_from(part, false, principals)) AND topic = wanted);
END $$;

-- Each active subscription, with each item under it that its owner may read. A pin
-- is to a revision of the assembly, so its parts come as they were last released.
CREATE OR REPLACE VIEW coverage AS
SELECT s.id AS subscription_id, s.workstation_id, i.id AS item_id, i.part_key, i.part_number,
       s.type, s.policy, s.pinned_revision
FROM (SELECT s.id, workstation_id, topic, item_id, type, policy, pinned_revision, paused
      FROM subscriptions s JOIN item_topics USING (topic)
      UNION ALL
      SELECT s.id, workstation_id, s.topic, item_id, 'part', replace(policy, 'pinned', 'latest_released'), NULL, paused
      FROM subscriptions s JOIN item_topics t ON t.topic = s.parts_topic
      WHERE NOT EXISTS (SELECT FROM item_topics own WHERE own.item_id = t.item_id AND own.topic = s.topic)) s
JOIN workstations w ON w.id = s.workstation_id
JOIN callers c ON c.id = w.account_id
JOIN items i ON i.id = s.item_id
JOIN records r ON r.id = i.id
WHERE NOT s.paused AND r.readers && c.principals AND (s.type <> 'part' OR is_seen_under(i.id, s.topic, c.principals));

-- The one subscription that governs an item on a workstation: the most
-- specific, then the most careful.
CREATE OR REPLACE VIEW governing AS
SELECT DISTINCT ON (workstation_id, part_key, item_id) *
FROM coverage
ORDER BY workstation_id, part_key, item_id,
         array_position('{item,project,category,part}', type),
         array_position('{pinned,latest_released,latest,head}', policy),
         pinned_revision;

-- The file that a policy delivers, if any.
CREATE OR REPLACE FUNCTION delivered_file(item text, policy text, pinned int) RETURNS SETOF latest_files
LANGUAGE sql STABLE AS $$
    SELECT * FROM latest_files WHERE item_id = item AND policy = 'latest'
    UNION ALL
    SELECT item, h.hash, h.size, h.filename, coalesce(l.revision, 0),
           CASE WHEN l.hash = h.hash THEN l.checkpoint_id ELSE coalesce(quiet.id, '') END,
           CASE WHEN l.hash = h.hash THEN l.checkpoint_context ELSE quiet.context END,
           CASE WHEN l.hash = h.hash THEN l.checkpoint_user ELSE quiet.username END
    FROM heads h LEFT JOIN latest_files l USING (item_id) LEFT JOIN LATERAL (
        SELECT c.id, context, username FROM checkpoints c JOIN accounts a ON a.id = account_id
        WHERE l.hash IS DISTINCT FROM h.hash AND c.item_id = item AND head_hash = h.hash ORDER BY serial DESC LIMIT 1) quiet ON true
    WHERE h.item_id = item AND policy = 'head'
    UNION ALL
    (SELECT item_id, hash, size, filename, revision, NULL, NULL, NULL
     FROM revisions
     WHERE item_id = item
       AND (policy = 'latest_released' AND status = 'released' OR policy = 'pinned' AND revision = pinned)
     ORDER BY revision DESC LIMIT 1)
$$;

-- note_change logs a change to what an item delivers, or to whom.
CREATE OR REPLACE FUNCTION note_change() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    changed text[];
BEGIN
    IF TG_TABLE_NAME = 'records' THEN
        changed := ARRAY[NEW.id];
    ELSIF TG_TABLE_NAME = 'item_links' THEN
        changed := ARRAY[OLD.used_id, NEW.used_id];
    ELSE
        changed := ARRAY[coalesce(NEW.item_id, OLD.item_id)];
    END IF;
    IF TG_TABLE_NAME IN ('records', 'item_links') THEN -- they decide who sees what an assembly is made of
        changed := changed || ARRAY(SELECT part_id FROM item_uses WHERE assembly_id = ANY (changed));
    END IF;
    PERFORM pg_advisory_xact_lock_shared(hashtext('interlock changes'));
    INSERT INTO item_changes (part_key) SELECT part_key FROM items WHERE id = ANY (changed);
    RETURN NULL;
END $$;
CREATE OR REPLACE TRIGGER note_change AFTER INSERT OR UPDATE OR DELETE ON item_topics FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE OR REPLACE TRIGGER note_change AFTER INSERT OR UPDATE OR DELETE ON heads FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE OR REPLACE TRIGGER note_change AFTER INSERT OR UPDATE OR DELETE ON latest_files FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE OR REPLACE TRIGGER note_change AFTER INSERT OR UPDATE OR DELETE ON revisions FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE OR REPLACE TRIGGER note_change AFTER UPDATE OF used_id OR DELETE ON item_links FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE OR REPLACE TRIGGER note_change AFTER UPDATE OF readers ON records FOR EACH ROW
    WHEN (OLD.readers <> NEW.readers AND NEW.type_id = 'interlock/item@1') EXECUTE FUNCTION note_change();

-- settled_changes returns a serial below which no change is still to commit, or NULL
-- if one is under way. It must be a transaction of its own.
CREATE OR REPLACE FUNCTION settled_changes() RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
    IF pg_try_advisory_xact_lock(hashtext('interlock changes')) THEN
        RETURN (SELECT coalesce(max(serial), 0) FROM item_changes);
    END IF;
    RETURN NULL;
END $$;

-- scope_of is a digest of all that a workstation's resolution depends on, but for the items.
CREATE OR REPLACE FUNCTION scope_of(station text) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT encode(sha256(convert_to(concat(
        (SELECT ARRAY(SELECT unnest(principals) ORDER BY 1) FROM callers c JOIN workstations w ON w.account_id = c.id WHERE w.id = station),
        ARRAY(SELECT s FROM subscriptions s WHERE workstation_id = station ORDER BY id)), 'UTF8')), 'hex')
$$;
