-- +goose Up

-- The other files that a head links to. Locks walk these, so each link stores the item
-- that it leads to, and relink keeps that true whichever of the two was pushed first.
CREATE TABLE item_links (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    item_id  text NOT NULL REFERENCES items,
    path     text NOT NULL,
    path_key text NOT NULL,
    name_key text NOT NULL,
    used_id  text REFERENCES items, -- NULL while it leads nowhere
    fit      int                    -- of that item, by candidates
);
CREATE INDEX ON item_links (item_id);
CREATE INDEX ON item_links (used_id);
CREATE INDEX ON item_links USING hash (name_key);

-- The items that use another, or are used by one, as often as they do.
CREATE VIEW linked_items AS
SELECT item_id FROM item_links WHERE used_id IS NOT NULL UNION ALL SELECT used_id FROM item_links;

-- +goose StatementBegin

-- A link may lead to an item with its path, or to one with its file name that is in the
-- same project or was pushed without folders. The best fit wins, and then the oldest.
CREATE FUNCTION candidates(link item_links) RETURNS TABLE (item_id text, fit int) LANGUAGE sql STABLE AS $$
    SELECT h.item_id, 2 * same_project::int + (h.path_key = link.path_key)::int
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
CREATE FUNCTION parts_of(item text) RETURNS text[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE found (id) AS (
            SELECT item UNION SELECT unnest(ARRAY(SELECT used_id FROM item_links WHERE item_id = f.id)) FROM found f)
        SELECT id FROM found WHERE id <> item);
END $$;

CREATE FUNCTION users_of(item text) RETURNS text[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE found (id) AS (
            SELECT item UNION SELECT unnest(ARRAY(SELECT item_id FROM item_links WHERE used_id = f.id)) FROM found f)
        SELECT id FROM found WHERE id <> item);
END $$;

-- Changes of links take turns, or a part and its assembly could each miss the other.
CREATE FUNCTION lock_links() RETURNS void LANGUAGE sql AS $$ SELECT pg_advisory_xact_lock(hashtext('interlock links')) $$;

-- A part has the topic "parts:T" for each topic T of each assembly above it, which is
-- how a subscription to an assembly brings its parts.
CREATE FUNCTION refresh_part_topics(part text) RETURNS void
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    due text[] := ARRAY(
        SELECT 'parts:' || unnest(ARRAY(SELECT topic FROM item_topics WHERE item_id = assembly AND topic NOT LIKE 'parts:%'))
        FROM unnest(users_of(part)) assembly);
    had text[] := ARRAY(SELECT topic FROM item_topics WHERE item_id = part AND topic LIKE 'parts:%');
BEGIN
    DELETE FROM item_topics WHERE item_id = part AND topic = ANY (ARRAY(SELECT unnest(had) EXCEPT SELECT unnest(due)));
    INSERT INTO item_topics SELECT part, unnest(due) EXCEPT SELECT part, unnest(had);
END $$;

-- relink follows a change to an item's links, file name or topics. It finds anew where
-- the links lead that this can affect: the item's own, those to it, and those that it
-- now fits better. Then it refreshes the topics of all at or below an item that gained
-- or lost a link, or that the caller names as touched.
CREATE FUNCTION relink(item text, touched text[]) RETURNS void
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    name text := (SELECT name_key FROM heads WHERE item_id = item);
    link item_links;
    best record;
BEGIN
    PERFORM lock_links();
    FOR link IN
        SELECT * FROM item_links WHERE item_id = item OR used_id = item
        UNION
        SELECT * FROM item_links l WHERE name_key = name AND EXISTS (
            SELECT FROM candidates(l) c WHERE c.item_id = item AND (used_id IS NULL OR (-c.fit, item) < (-l.fit, used_id)) OFFSET 0)
    LOOP
        SELECT * INTO best FROM candidates(link) ORDER BY -fit, item_id LIMIT 1;
        CONTINUE WHEN (best.item_id, best.fit) IS NOT DISTINCT FROM (link.used_id, link.fit);
        UPDATE item_links SET used_id = best.item_id, fit = best.fit WHERE id = link.id;
        touched := touched || ARRAY[link.used_id, best.item_id];
    END LOOP;
    PERFORM refresh_part_topics(part)
    FROM (SELECT DISTINCT unnest(parts_of(id) || id) FROM (SELECT DISTINCT unnest(touched)) t (id) WHERE id IS NOT NULL) below (part);
END $$;

-- +goose StatementEnd
