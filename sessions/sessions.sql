-- The sessions, with who holds them and their last sign of life.
CREATE OR REPLACE VIEW holders AS
SELECT s.id, s.item_id, s.account_id, s.workstation_id, s.level, s.object_id, s.fence, s.acquired_at,
       a.username, w.name AS workstation, greatest(s.renewed_at, w.last_seen) AS last_heartbeat
FROM edit_sessions s
JOIN accounts a ON a.id = s.account_id
JOIN workstations w ON w.id = s.workstation_id;

-- sessions_around returns the sessions on some items and on the assemblies above them, each as seen
-- from its own item, and those on the items' parts, as seen from the items.
-- Sequential scans are off here and below: edit_sessions is tiny or bloated by turns, and a plan
-- cached for the one state is ruinous in the other.
CREATE OR REPLACE FUNCTION sessions_around(ids text[]) RETURNS TABLE (seen_from text, session edit_sessions)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT s.item_id, s FROM edit_sessions s WHERE s.item_id = ANY (ARRAY(SELECT * FROM with_assemblies(ids)))
    UNION ALL
    SELECT u.assembly_id, s FROM item_uses u JOIN edit_sessions s ON s.item_id = u.part_id WHERE u.assembly_id = ANY (ids);
END $$;

-- commit_sessions writes what a node has decided, if what it assumed still holds. It knows no rule
-- of locking, and waits for nothing. Its arrays are the columns of three lists: items, changes to
-- sessions, and events. Each row belongs to a group, which is written whole or not at all.
CREATE OR REPLACE FUNCTION commit_sessions(
    rights bigint,
    item_groups int[], item_ids text[], versions bigint[], new_versions bigint[], item_fences bigint[],
    change_groups int[], verbs text[], ids text[], items_held text[], workstations text[], accounts text[],
    levels text[], objects text[], cones text[], cones_sent boolean[], bases text[], fences bigint[],
    event_groups int[], streams text[], seqs int[], types text[], actors text[], records text[], to_viewers boolean[], topics text[], payloads jsonb[],
    numbered boolean, OUT failed int[], OUT at timestamptz
) LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    taken record;
    audit int := cardinality(array_positions(streams, '$audit'));
BEGIN
    failed := ARRAY(
        SELECT g FROM (SELECT unnest(item_groups) g, unnest(item_ids) item, unnest(versions) assumed) i
        WHERE rights <> (SELECT version FROM rights_version WHERE single)
           OR NOT EXISTS (SELECT FROM items WHERE id = item AND version = assumed FOR NO KEY UPDATE SKIP LOCKED)
        UNION ALL
        SELECT g FROM (SELECT unnest(change_groups) g, unnest(verbs) verb, unnest(workstations) workstation) c
        WHERE verb = 'grant' AND NOT EXISTS (SELECT FROM workstations WHERE id = workstation FOR KEY SHARE SKIP LOCKED));
    at := clock_timestamp();

    IF verbs <> '{}' THEN
        UPDATE items SET version = new_version, fence = new_fence
        FROM (SELECT unnest(item_groups) g, unnest(item_ids) item, unnest(new_versions) new_version, unnest(item_fences) new_fence) i
        WHERE id = item AND version <> new_version AND g <> ALL (failed);
        PERFORM set_config('interlock.versions_checked', 'yes', true);
    END IF;
    IF 'grant' = ANY (verbs) THEN
        INSERT INTO edit_sessions (id, item_id, workstation_id, account_id, level, object_id, cone, cone_sent, base_hash, fence, acquired_at, renewed_at)
        SELECT id, item, workstation, account, level, nullif(object, ''), string_to_array(nullif(cone, ''), E'\n'), sent, nullif(base, ''), fence, at, at
        FROM (SELECT unnest(change_groups) g, unnest(verbs) verb, unnest(ids) id, unnest(items_held) item, unnest(workstations) workstation,
                     unnest(accounts) account, unnest(levels) AS level, unnest(objects) AS object, unnest(cones) cone, unnest(cones_sent) sent,
                     unnest(bases) base, unnest(fences) fence) c
        WHERE verb = 'grant' AND g <> ALL (failed);
    END IF;
    IF 'renew' = ANY (verbs) THEN
        UPDATE edit_sessions SET renewed_at = at, base_hash = coalesce(nullif(base, ''), base_hash)
        FROM (SELECT unnest(change_groups) g, unnest(verbs) verb, unnest(ids) AS session, unnest(bases) base) c
        WHERE id = session AND verb = 'renew' AND g <> ALL (failed);
    END IF;
    IF 'end' = ANY (verbs) THEN
        DELETE FROM edit_sessions USING (SELECT unnest(change_groups) g, unnest(verbs) verb, unnest(ids) AS session) c
        WHERE id = session AND verb = 'end' AND g <> ALL (failed);
        IF EXISTS (SELECT FROM handoff_requests WHERE session_id = ANY (ids)) THEN
            DELETE FROM handoff_requests WHERE session_id = ANY (ids) AND NOT EXISTS (SELECT FROM edit_sessions WHERE id = session_id);
        END IF;
    END IF;

    IF numbered AND failed = '{}' THEN
        taken := take_positions(audit, cardinality(streams) - audit);
        IF taken.base IS NOT NULL THEN
            INSERT INTO journal (position, stream, seq, type, at, actor, record_id, topics, data)
            SELECT taken.base + n, stream, seq + CASE stream WHEN '$audit' THEN taken.audit_base ELSE taken.live_base END, type, commit_sessions.at,
                   nullif(actor, ''), record, ARRAY(SELECT topic FROM item_topics WHERE item_id = record AND viewers) || string_to_array(also, E'\n'), payload
            FROM (SELECT generate_subscripts(streams, 1) n, unnest(streams) stream, unnest(seqs) seq, unnest(types) AS type, unnest(actors) actor,
                         unnest(records) AS record, unnest(to_viewers) viewers, unnest(topics) AS also, unnest(payloads) payload) e;
            RETURN;
        END IF;
    END IF;
    INSERT INTO journal_pending (stream, type, actor, record_id, topics, data)
    SELECT stream, type, nullif(actor, ''), record,
           ARRAY(SELECT topic FROM item_topics WHERE item_id = record AND viewers) || string_to_array(also, E'\n'), payload
    FROM (SELECT unnest(event_groups) g, unnest(streams) stream, unnest(types) AS type, unnest(actors) actor,
                 unnest(records) AS record, unnest(to_viewers) viewers, unnest(topics) AS also, unnest(payloads) payload) e
    WHERE g <> ALL (failed);
END $$;

-- Whatever may change a caller's rights, or the name of a holder, changes the version of all rights.
-- That is put off until the commit, so that the one row is locked last and briefly.
CREATE OR REPLACE FUNCTION change_rights_version() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE rights_version SET version = new_version() WHERE xmin <> pg_current_xact_id()::xid;
    RETURN NULL;
END $$;

DROP TRIGGER IF EXISTS rights_change ON tokens;
CREATE CONSTRAINT TRIGGER rights_change AFTER UPDATE OR DELETE ON tokens INITIALLY DEFERRED FOR EACH ROW
    EXECUTE FUNCTION change_rights_version();
DROP TRIGGER IF EXISTS rights_change ON accounts;
CREATE CONSTRAINT TRIGGER rights_change AFTER UPDATE ON accounts INITIALLY DEFERRED FOR EACH ROW
    WHEN (OLD <> NEW) EXECUTE FUNCTION change_rights_version();
DROP TRIGGER IF EXISTS rights_change ON group_members;
CREATE CONSTRAINT TRIGGER rights_change AFTER INSERT OR UPDATE OR DELETE ON group_members INITIALLY DEFERRED FOR EACH ROW
    EXECUTE FUNCTION change_rights_version();
DROP TRIGGER IF EXISTS rights_change ON records;
CREATE CONSTRAINT TRIGGER rights_change AFTER UPDATE OF readers, writers ON records INITIALLY DEFERRED FOR EACH ROW
    WHEN (NEW.type_id = 'interlock/item@1' AND (OLD.readers, OLD.writers) <> (NEW.readers, NEW.writers)) EXECUTE FUNCTION change_rights_version();
DROP TRIGGER IF EXISTS rights_change ON workstations;
CREATE CONSTRAINT TRIGGER rights_change AFTER UPDATE OF name, account_id ON workstations INITIALLY DEFERRED FOR EACH ROW
    WHEN ((OLD.name, OLD.account_id) <> (NEW.name, NEW.account_id)) EXECUTE FUNCTION change_rights_version();
DROP TRIGGER IF EXISTS rights_end ON workstations;
CREATE CONSTRAINT TRIGGER rights_end AFTER DELETE ON workstations INITIALLY DEFERRED FOR EACH ROW
    EXECUTE FUNCTION change_rights_version();

-- So does a session that someone adds or removes by hand.
CREATE OR REPLACE TRIGGER by_hand AFTER INSERT OR DELETE ON edit_sessions FOR EACH STATEMENT
    WHEN (current_setting('interlock.versions_checked', true) IS DISTINCT FROM 'yes') EXECUTE FUNCTION change_rights_version();
