CREATE TABLE tenants (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    -- Earlier versions have been pruned.
    oldest_version INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO tenants (name) VALUES ('default');

CREATE TABLE commits (
    tenant INTEGER NOT NULL REFERENCES tenants,
    version INTEGER NOT NULL,
    unix_seconds INTEGER NOT NULL,
    summary TEXT NOT NULL,
    PRIMARY KEY (tenant, version)
) STRICT;

-- Each has a table rows_<id> with the columns position, added, removed, c0, c1, ...
CREATE TABLE storages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant INTEGER NOT NULL REFERENCES tenants
) STRICT;

-- One state of one dated edition of a table.
CREATE TABLE editions (
    tenant INTEGER NOT NULL REFERENCES tenants,
    folded_name TEXT NOT NULL,
    first_day TEXT NOT NULL,
    added INTEGER NOT NULL,
    removed INTEGER,
    name TEXT NOT NULL,
    status TEXT NOT NULL,
    columns_json TEXT NOT NULL,
    shape_json TEXT NOT NULL,
    storage INTEGER NOT NULL REFERENCES storages,
    row_count INTEGER NOT NULL,
    -- The first day on which it is no longer in force.
    expiry TEXT,
    -- The job whose results it holds.
    job TEXT,
    PRIMARY KEY (tenant, folded_name, first_day, added)
) STRICT;

CREATE TABLE logics (
    tenant INTEGER NOT NULL REFERENCES tenants,
    folded_name TEXT NOT NULL,
    number INTEGER NOT NULL,
    added INTEGER NOT NULL,
    removed INTEGER,
    name TEXT NOT NULL,
    first_day TEXT NOT NULL,
    component BLOB NOT NULL,
    PRIMARY KEY (tenant, folded_name, number)
) STRICT;

-- Settings, users and jobs.
CREATE TABLE records (
    tenant INTEGER NOT NULL REFERENCES tenants,
    kind TEXT NOT NULL,
    folded_name TEXT NOT NULL,
    added INTEGER NOT NULL,
    removed INTEGER,
    json TEXT NOT NULL,
    PRIMARY KEY (tenant, kind, folded_name, added)
) STRICT;

CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant INTEGER NOT NULL REFERENCES tenants,
    version INTEGER NOT NULL,
    json TEXT NOT NULL,
    problem TEXT,
    claimed_until INTEGER NOT NULL DEFAULT 0
) STRICT;
