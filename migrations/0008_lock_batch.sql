-- +goose Up

-- Locks that arrive together share a statement and a commit. The rules are those of
-- acquire_session and release_session; what is here only finds where none applies.

-- may_meet is false only if two claims on one item cannot interfere at any level. It does
-- not compare large cones, since && tries every pair.
CREATE FUNCTION may_meet(a text, a_cone text[], b text, b_cone text[]) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    SELECT collide(a, b) OR coalesce(cardinality(a_cone)::bigint * cardinality(b_cone) > 10000 OR a_cone && b_cone, true)
$$;

-- +goose StatementBegin
-- try_lock takes the row locks of items, and reports whether all were free.
CREATE FUNCTION try_lock(ids text[]) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RETURN NOT EXISTS (SELECT FROM unnest(ids) item WHERE NOT EXISTS (SELECT FROM items WHERE id = item FOR NO KEY UPDATE SKIP LOCKED));
END $$;

-- is_quiet_part reports whether an item uses no other, and nobody edits an assembly above
-- it; those are then locked. Two such parts cannot meet, so one statement may grant both.
CREATE FUNCTION is_quiet_part(item text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    above text[] := users_of(item);
BEGIN
    IF NOT try_lock(above) THEN
        RETURN false;
    END IF;
    RETURN NOT EXISTS (SELECT FROM edit_sessions WHERE item_id = ANY (above))
       AND NOT EXISTS (SELECT FROM item_links WHERE item_id = item AND used_id IS NOT NULL);
END $$;
-- +goose StatementEnd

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
                  AND (NOT EXISTS (SELECT FROM linked_items WHERE item_id = item OFFSET 0) OR is_quiet_part(item))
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
                  AND (NOT EXISTS (SELECT FROM linked_items WHERE item_id = item OFFSET 0) OR is_quiet_part(item))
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
        CONTINUE WHEN NOT try_lock(needed)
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
