-- A link may lead to an item with its path, or to one with its file name that is in the same project
-- or was pushed without folders.
CREATE OR REPLACE FUNCTION candidates(link item_links) RETURNS TABLE (item_id text, exact boolean, same_project boolean) LANGUAGE sql STABLE AS $$
    SELECT h.item_id, h.path_key = link.path_key, same_project
    FROM heads h, LATERAL (
        SELECT EXISTS (
            SELECT FROM item_topics a
            WHERE a.item_id = link.item_id AND a.topic LIKE 'project:%'
              AND EXISTS (SELECT FROM item_topics b WHERE b.item_id = h.item_id AND b.topic = a.topic OFFSET 0)) AS same_project
        OFFSET 0) kin
    WHERE h.name_key = link.name_key AND h.item_id <> link.item_id
      AND (same_project OR h.path_key IN (link.path_key, link.name_key))
$$;

-- parts_of is every item that an item uses, directly or not; users_of is the reverse.
CREATE OR REPLACE FUNCTION parts_of(item text) RETURNS text[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE found (id) AS (
            SELECT item UNION SELECT unnest(ARRAY(SELECT used_id FROM item_links WHERE item_id = f.id)) FROM found f)
        SELECT id FROM found WHERE id <> item);
END $$;

CREATE OR REPLACE FUNCTION users_of(item text) RETURNS text[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE found (id) AS (
            SELECT item UNION SELECT unnest(ARRAY(SELECT item_id FROM item_links WHERE used_id = f.id)) FROM found f)
        SELECT id FROM found WHERE id <> item);
END $$;

-- Changes of links take turns, or a part and its assembly could each miss the other.
CREATE OR REPLACE FUNCTION lock_links() RETURNS void LANGUAGE sql AS $$ SELECT pg_advisory_xact_lock(hashtext('interlock links')) $$;

-- refresh_part works out which assemblies are above a part, and returns those that came or went.
-- A part has the topic "parts:T" for each topic T of each of them, which is how a subscription
-- to an assembly brings its parts.
CREATE OR REPLACE FUNCTION refresh_part(part text) RETURNS TABLE (assembly text, joined boolean)
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    above text[] := users_of(part);
    due   text[] := ARRAY(
        SELECT 'parts:' || unnest(ARRAY(SELECT topic FROM item_topics WHERE item_id = above_id AND topic NOT LIKE 'parts:%'))
        FROM unnest(above) above_id);
    had   text[] := ARRAY(SELECT topic FROM item_topics WHERE item_id = part AND topic LIKE 'parts:%');
BEGIN
    DELETE FROM item_topics WHERE item_id = part AND topic = ANY (ARRAY(SELECT unnest(had) EXCEPT SELECT unnest(due)));
    INSERT INTO item_topics SELECT part, unnest(due) EXCEPT SELECT part, unnest(had);
    RETURN QUERY
    WITH went AS (DELETE FROM item_uses WHERE part_id = part AND assembly_id <> ALL (above) RETURNING assembly_id),
    came AS (INSERT INTO item_uses SELECT part, unnest(above) ON CONFLICT DO NOTHING RETURNING assembly_id)
    SELECT assembly_id, false FROM went UNION ALL SELECT assembly_id, true FROM came;
END $$;

-- readable_from returns an item's parts, or the assemblies above it, as far as links lead through items
-- that the principals may read. What a hidden assembly is made of is hidden too.
CREATE OR REPLACE FUNCTION readable_from(item text, downwards boolean, principals text[]) RETURNS text[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE found (id) AS (
            SELECT item UNION SELECT unnest(ARRAY(
                SELECT next FROM (SELECT used_id FROM item_links WHERE item_id = f.id AND downwards
                                  UNION ALL SELECT item_id FROM item_links WHERE used_id = f.id AND NOT downwards) linked (next)
                WHERE (SELECT readers FROM records WHERE id = next) && principals)) FROM found f)
        SELECT id FROM found WHERE id <> item);
END $$;

-- relink follows a change that some principals made to an item's links, file name or topics.
--
-- A link that leads nowhere, or to what is no longer a candidate, takes the best: an exact path, then the
-- same project, then the oldest. Any other stays where it is, so that nobody can take it over. Only someone
-- who may write the assembly moves it: to an exact path from a like name; and when they change the assembly
-- itself, away from an item that is hidden from them, or into its projects, if it has other projects now or they
-- made the item that has the path there.
--
-- Then it refreshes all at or below an item that gained or lost a link, or that the caller names as
-- touched, and returns the changes to item_uses.
CREATE OR REPLACE FUNCTION relink(item text, touched text[], principals text[], other_projects boolean)
RETURNS TABLE (part text, assembly text, joined boolean)
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    head  heads := (SELECT h FROM heads h WHERE item_id = item);
    link  item_links;
    now   record;
    best  record;
    own   boolean;
BEGIN
    PERFORM lock_links();
    FOR link IN
        SELECT * FROM item_links WHERE item_id = item OR used_id = item
        UNION
        SELECT * FROM item_links l WHERE name_key = head.name_key
           AND (used_id IS NULL OR path_key = head.path_key AND path_key <> (SELECT path_key FROM heads WHERE item_id = used_id))
    LOOP
        own := link.item_id = item;
        SELECT c.*, (SELECT readers FROM records WHERE id = c.item_id) && principals AS readable INTO now
        FROM candidates(link) c WHERE c.item_id = link.used_id;
        CONTINUE WHEN now.exact AND (NOT own OR now.readable AND now.same_project);
        SELECT c.*, (SELECT readers FROM records WHERE id = c.item_id) && principals AS readable INTO best
        FROM candidates(link) c ORDER BY exact DESC, own AND (SELECT readers FROM records WHERE id = c.item_id) && principals DESC, same_project DESC, c.item_id
        LIMIT 1;
        CONTINUE WHEN best.item_id IS NOT DISTINCT FROM link.used_id;
        CONTINUE WHEN now.item_id IS NOT NULL AND NOT (
            best.readable AND (SELECT writers FROM records WHERE id = link.item_id) && principals AND (
                best.exact > now.exact OR own AND (NOT now.readable OR best.same_project > now.same_project AND (
                    other_projects OR best.exact AND (SELECT entity_id FROM records WHERE id = best.item_id) = ANY (principals)))));
        UPDATE item_links SET used_id = best.item_id WHERE id = link.id;
        touched := touched || ARRAY[link.used_id, best.item_id];
    END LOOP;
    RETURN QUERY
    SELECT below.id, changed.*
    FROM (SELECT DISTINCT unnest(parts_of(id) || id) FROM (SELECT DISTINCT unnest(touched)) t (id) WHERE id IS NOT NULL) below (id),
         refresh_part(below.id) changed;
END $$;
