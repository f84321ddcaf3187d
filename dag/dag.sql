-- downstream is a node and all that lies downstream of it. The planner inlines it.
CREATE OR REPLACE FUNCTION downstream(item text, node text) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    WITH RECURSIVE cone (key) AS (
        SELECT key FROM dag_nodes WHERE item_id = item AND key = node
        UNION
        SELECT unnest((SELECT targets FROM dag_nodes n WHERE n.item_id = item AND n.key = c.key)) FROM cone c
    )
    SELECT key FROM cone
$$;

-- forward_cone is the same as a list; NULL for an unknown node.
CREATE OR REPLACE FUNCTION forward_cone(item text, node text) RETURNS text[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (SELECT array_agg(key) FROM downstream(item, node) key);
END $$;
