-- +goose Up

-- Taking and releasing a lock are one statement each, authentication included.
-- Both turn sequential scans off: these tables are tiny or bloated by turns,
-- and a plan cached for the one state is ruinous in the other.

-- +goose StatementBegin
CREATE FUNCTION acquire_session(
    token_hash bytea, part text, new_id text, station text,
    want_level text, want_object text, sent_cone text[], base text, max_sessions int
) RETURNS jsonb LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    me       record;
    item     text;
    mine     edit_sessions;
    blocker  jsonb;
    others   int;
    warnings jsonb := '[]';
    head     text;
    above    text[];
    linked   text[] := '{}';
BEGIN
    SELECT c.* INTO me FROM live_tokens t JOIN callers c ON c.id = t.account_id
    WHERE t.hash = token_hash AND c.role <> 'viewer';
    SELECT i.id INTO item FROM items i JOIN records r ON r.id = i.id
    WHERE i.part_key = part AND r.writers && me.principals;
    IF item IS NULL THEN
        RETURN '{"outcome": "denied"}';
    END IF;
    PERFORM FROM workstations WHERE id = station AND account_id = me.id FOR KEY SHARE;
    IF NOT FOUND THEN
        RETURN '{"outcome": "no_workstation"}';
    END IF;

    -- Each statement from here on sees every earlier decision about the item. The
    -- assemblies above it are locked too, so that of two who race for a part and
    -- its assembly, one sees the other.
    above := users_of(item);
    PERFORM FROM items WHERE id = ANY (above || item) ORDER BY id FOR NO KEY UPDATE;
    SELECT count(*) INTO others FROM edit_sessions WHERE item_id = item;

    IF others > 0 THEN
        UPDATE edit_sessions SET renewed_at = clock_timestamp(), base_hash = coalesce(base, base_hash)
        WHERE item_id = item AND workstation_id = station
          AND level = want_level AND object_id IS NOT DISTINCT FROM want_object
        RETURNING * INTO mine;
    END IF;

    IF mine.id IS NULL THEN
        SELECT jsonb_build_object('outcome', 'held', 'holder', jsonb_build_object(
                   'session_id', id, 'user', username, 'workstation', workstation,
                   'context_level', level, 'object_id', object_id, 'acquired_at', acquired_at))
        INTO blocker FROM holders
        WHERE others > 0 AND item_id = item AND workstation_id <> station
          AND level = want_level AND collide(object_id, want_object)
        ORDER BY fence LIMIT 1;
        IF FOUND THEN
            RETURN blocker;
        END IF;

        SELECT jsonb_build_object('outcome', 'reserved', 'reserved_until', f.expires_at,
                   'holder', jsonb_build_object('user', a.username, 'context_level', f.level,
                                                'object_id', f.object_id, 'acquired_at', f.created_at))
        INTO blocker FROM first_claims f JOIN accounts a ON a.id = f.account_id
        WHERE f.item_id = item AND f.account_id <> me.id AND f.expires_at > clock_timestamp()
          AND f.level = want_level AND collide(f.object_id, want_object)
        LIMIT 1;
        IF FOUND THEN
            RETURN blocker;
        END IF;
        IF others >= max_sessions THEN
            RETURN '{"outcome": "full"}';
        END IF;

        DELETE FROM first_claims
        WHERE item_id = item AND account_id = me.id AND level = want_level AND collide(object_id, want_object);
        WITH raised AS (UPDATE items SET fence = fence + 1 WHERE id = item RETURNING fence)
        INSERT INTO edit_sessions (id, item_id, workstation_id, account_id, level, object_id, cone, cone_sent, base_hash, fence)
        SELECT new_id, item, station, me.id, want_level, want_object,
               coalesce(sent_cone, forward_cone(item, want_object)), sent_cone IS NOT NULL, base, fence
        FROM raised
        RETURNING * INTO mine;
    END IF;

    IF others > 0 THEN
        SELECT coalesce(jsonb_agg(conflict ORDER BY fence), '[]') INTO warnings
        FROM conflicts WHERE session_id = mine.id;
    END IF;

    IF EXISTS (SELECT FROM linked_items WHERE item_id = item) THEN
        linked := ARRAY(SELECT DISTINCT other_id FROM linked_sessions WHERE session_id = mine.id);
        SELECT warnings || coalesce(jsonb_agg(conflict ORDER BY id), '[]') INTO warnings
        FROM linked_conflicts WHERE id = ANY (linked) AND readers && me.principals;
    END IF;

    IF mine.id = new_id THEN
        PERFORM tell_viewers(item, '$audit', 'edit.session_acquired', me.username, jsonb_build_object(
            'session_id', mine.id, 'user', me.username, 'context_level', want_level, 'object_id', want_object,
            'interference', CASE warnings WHEN '[]' THEN 'none' ELSE 'soft' END));
        IF warnings <> '[]' THEN
            PERFORM tell_viewers(item_id, '$live', 'edit.interference_detected', NULL,
                                 jsonb_build_object('session_id', session_id, 'conflict', conflict))
            FROM conflicts WHERE other_id = mine.id;
        END IF;
        IF linked <> '{}' THEN
            PERFORM tell_linked(id, mine.id, 'edit.interference_detected', 'conflict') FROM unnest(linked) id;
        END IF;
    END IF;

    SELECT hash INTO head FROM heads WHERE item_id = item;
    RETURN jsonb_build_object('outcome', 'granted', 'session_id', mine.id, 'fence', mine.fence,
                              'conflicts', warnings, 'head_hash', head);
END $$;
-- +goose StatementEnd

-- end_session is how a session ends, but for lock_alone. The caller holds the item's
-- row lock. The events are written first, while the holder is still a viewer.
-- +goose StatementBegin
CREATE FUNCTION end_session(session text, reason text, actor text) RETURNS boolean
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    item text := (SELECT item_id FROM edit_sessions WHERE id = session);
BEGIN
    PERFORM tell_viewers(s.item_id, '$audit', 'edit.session_released', actor, jsonb_build_object(
        'session_id', s.id, 'user', a.username, 'context_level', s.level, 'object_id', s.object_id, 'reason', reason))
    FROM edit_sessions s JOIN accounts a ON a.id = s.account_id WHERE s.id = session;

    PERFORM tell_viewers(item_id, '$live', 'edit.interference_resolved', NULL,
                         jsonb_build_object('session_id', session_id, 'resolved_conflict', conflict))
    FROM conflicts WHERE other_id = session;

    IF EXISTS (SELECT FROM linked_items WHERE item_id = item) THEN
        PERFORM tell_linked(other_id, session, 'edit.interference_resolved', 'resolved_conflict')
        FROM linked_sessions WHERE session_id = session GROUP BY other_id;
    END IF;

    DELETE FROM handoff_requests WHERE session_id = session;
    DELETE FROM edit_sessions WHERE id = session;
    RETURN FOUND;
END $$;
-- +goose StatementEnd

-- A holder may always let go, whatever has become of their role or grants.
-- +goose StatementBegin
CREATE FUNCTION release_session(token_hash bytea, part text, session text) RETURNS boolean
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    holder text;
BEGIN
    SELECT c.username INTO holder
    FROM edit_sessions s
    JOIN items i ON i.id = s.item_id
    JOIN callers c ON c.id = s.account_id
    JOIN live_tokens t ON t.account_id = c.id
    WHERE s.id = session AND i.part_key = part AND t.hash = token_hash
    FOR NO KEY UPDATE OF i;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    RETURN end_session(session, 'released', holder);
END $$;
-- +goose StatementEnd

-- may_meet is false only if two claims on one item cannot interfere at any level. It does
-- not compare large cones, since && tries every pair.
CREATE FUNCTION may_meet(a text, a_cone text[], b text, b_cone text[]) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    SELECT collide(a, b) OR coalesce(cardinality(a_cone)::bigint * cardinality(b_cone) > 10000 OR a_cone && b_cone, true)
$$;

-- lock_alone takes and gives up many locks at once: those to which no rule applies,
-- because they meet no other. Starting a statement costs more than a row does, so
-- this is several times cheaper for each. It waits for nothing, and returns the
-- positions of those that it did. An empty level means a release.
-- +goose StatementBegin
CREATE FUNCTION lock_alone(
    tokens bytea[], parts text[], sessions text[], stations text[], levels text[], objects text[], cones text[], bases text[], max_sessions int
) RETURNS TABLE (done bigint, new_fence bigint, head text)
LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off
SET enable_memoize = off SET enable_material = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    locked text[]; -- each errand's item, if this is the first for it and it could be locked
BEGIN
    locked := ARRAY(
        SELECT (SELECT id FROM items WHERE part_key = part AND array_position(parts, part) = n FOR NO KEY UPDATE SKIP LOCKED)
        FROM unnest(parts) WITH ORDINALITY p (part, n));

    IF '' = ANY (levels) THEN
        RETURN QUERY
        WITH ended AS (
            DELETE FROM edit_sessions s
            USING unnest(locked) WITH ORDINALITY e (item, n), LATERAL (
                SELECT m.id, username, holders
                FROM edit_sessions m JOIN live_tokens t USING (account_id) JOIN callers c ON c.id = account_id, LATERAL (
                    SELECT array_agg('workstation:' || workstation_id) AS holders FROM edit_sessions o WHERE item_id = item
                    HAVING NOT bool_or(o.id <> m.id AND may_meet(m.object_id, m.cone, o.object_id, o.cone))) company
                WHERE levels[n] = '' AND m.id = sessions[n] AND m.item_id = item AND t.hash = tokens[n]
                  AND NOT EXISTS (SELECT FROM handoff_requests WHERE session_id = sessions[n])
                  AND NOT EXISTS (SELECT FROM linked_items WHERE item_id = item)
                OFFSET 0) me
            WHERE s.id = me.id
            RETURNING n, s.id, item_id, level, object_id, username, holders
        ), told AS (
            INSERT INTO journal_pending (stream, type, actor, record_id, topics, data)
            SELECT '$audit', 'edit.session_released', username, e.item_id,
                   ARRAY(SELECT topic FROM item_topics WHERE item_id = e.item_id) || holders || '{*}',
                   jsonb_build_object('session_id', id, 'user', username, 'context_level', level, 'object_id', object_id, 'reason', 'released',
                                      'item_id', e.item_id, 'part_number', (SELECT part_number FROM items WHERE id = e.item_id))
            FROM ended e
        )
        SELECT n, 0::bigint, NULL FROM ended;
    END IF;

    IF '' <> ANY (levels) THEN
        RETURN QUERY
        WITH granted AS (
            UPDATE items i SET fence = fence + 1
            FROM unnest(locked) WITH ORDINALITY e (item, n), LATERAL (
                SELECT c.id AS account, username, object, claim.cone, holders
                FROM live_tokens t JOIN callers c ON c.id = t.account_id, LATERAL (
                    SELECT nullif(objects[n], '') AS object, coalesce(
                        string_to_array(nullif(cones[n], ''), E'\n'), (SELECT array_agg(key) FROM downstream(item, objects[n]) key)) AS cone
                    OFFSET 0) claim, LATERAL (
                    SELECT array_agg('workstation:' || workstation_id) AS holders FROM edit_sessions o WHERE item_id = item
                    HAVING count(*) < max_sessions AND bool_or(may_meet(object, claim.cone, o.object_id, o.cone)) IS NOT TRUE) company
                WHERE levels[n] <> '' AND t.hash = tokens[n] AND c.role <> 'viewer'
                  AND (SELECT writers FROM records WHERE id = item) && c.principals
                  AND c.id = (SELECT account_id FROM workstations WHERE id = stations[n] FOR KEY SHARE SKIP LOCKED)
                  AND NOT EXISTS (SELECT FROM first_claims WHERE item_id = item)
                  AND NOT EXISTS (SELECT FROM linked_items WHERE item_id = item)
                OFFSET 0) me
            WHERE i.id = item
            RETURNING n, item, part_number, fence, me.*
        ), held AS (
            INSERT INTO edit_sessions (id, item_id, workstation_id, account_id, level, object_id, cone, cone_sent, base_hash, fence)
            SELECT sessions[n], item, stations[n], account, levels[n], object, cone, cones[n] <> '', nullif(bases[n], ''), fence
            FROM granted
        ), told AS (
            INSERT INTO journal_pending (stream, type, actor, record_id, topics, data)
            SELECT '$audit', 'edit.session_acquired', username, item,
                   ARRAY(SELECT topic FROM item_topics WHERE item_id = item) || holders || ARRAY['workstation:' || stations[n], '*'],
                   jsonb_build_object('session_id', sessions[n], 'user', username, 'context_level', levels[n], 'object_id', object,
                                      'interference', 'none', 'item_id', item, 'part_number', part_number)
            FROM granted
        )
        SELECT n, fence, (SELECT hash FROM heads WHERE item_id = item) FROM granted;
    END IF;
END $$;
-- +goose StatementEnd

-- lock_batch does in one commit all the errands that it can do without waiting for a
-- row lock. Those that lock_alone left come with what the general function answered.
-- +goose StatementBegin
CREATE FUNCTION lock_batch(
    tokens bytea[], parts text[], sessions text[], stations text[], levels text[], objects text[], cones text[], bases text[], max_sessions int
) RETURNS TABLE (n bigint, fence bigint, head text, decision jsonb)
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    done   boolean[];
    needed text[];
BEGIN
    FOR n, fence, head IN SELECT * FROM lock_alone(tokens, parts, sessions, stations, levels, objects, cones, bases, max_sessions) LOOP
        done[n] := true;
        RETURN NEXT;
    END LOOP;
    fence := 0;
    FOR i IN 1 .. cardinality(parts) LOOP
        CONTINUE WHEN done[i];
        SELECT users_of(id) || id INTO needed FROM items WHERE part_key = parts[i];
        CONTINUE WHEN EXISTS (SELECT FROM unnest(needed) item WHERE NOT EXISTS (SELECT FROM items WHERE id = item FOR NO KEY UPDATE SKIP LOCKED))
            OR levels[i] <> '' AND NOT EXISTS (SELECT FROM workstations WHERE id = stations[i] FOR KEY SHARE SKIP LOCKED);
        n := i;
        IF levels[i] <> '' THEN
            decision := acquire_session(tokens[i], parts[i], sessions[i], stations[i], levels[i], nullif(objects[i], ''),
                                        string_to_array(nullif(cones[i], ''), E'\n'), nullif(bases[i], ''), max_sessions);
            RETURN NEXT;
        ELSIF release_session(tokens[i], parts[i], sessions[i]) THEN
            decision := NULL;
            RETURN NEXT;
        END IF;
    END LOOP;
END $$;
-- +goose StatementEnd
