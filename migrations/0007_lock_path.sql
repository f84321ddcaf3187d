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

    -- A part's session can end without its assembly's lock. One that is ending is left
    -- out; the others cannot end until they can see this one, and take the warning back.
    IF EXISTS (SELECT FROM linked_items WHERE item_id = item) THEN
        linked := ARRAY(
            SELECT id FROM edit_sessions WHERE id = ANY (ARRAY(SELECT other_id FROM linked_sessions WHERE session_id = mine.id))
            FOR KEY SHARE SKIP LOCKED);
    END IF;
    IF linked <> '{}' THEN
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
    item text := (SELECT item_id FROM edit_sessions WHERE id = session FOR UPDATE);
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
