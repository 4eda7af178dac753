//! Statements about many rows at once.
//!
//! PostgreSQL gets an array for each column: planning a statement with thousands of parameters would cost it more than
//! running it.

use std::fmt::Write;

use sea_orm::{
    ActiveModelTrait, ConnectionTrait, DbBackend, EntityName, EntityTrait, IdenStatic, Iterable, PrimaryKeyToColumn,
    QueryResult, Statement, Value,
};

use super::transaction::Transaction;
use super::{CHUNK, Result};

/// SQLite's limit.
const MAX_PARAMETERS: usize = 32_766;

impl Transaction {
    pub(super) async fn insert_all<A: ActiveModelTrait>(&self, rows: impl Iterator<Item = A>) -> Result<()> {
        self.insert_and(rows, "").await.map(drop)
    }

    /// A row whose primary key exists is overwritten.
    pub(super) async fn upsert_all<A: ActiveModelTrait>(&self, rows: impl Iterator<Item = A>) -> Result<()> {
        let key: Vec<_> = <A::Entity as EntityTrait>::PrimaryKey::iter().map(|key| quoted(key.into_column())).collect();
        let others = <A::Entity as EntityTrait>::Column::iter().map(quoted).filter(|name| !key.contains(name));
        let overwrite: Vec<_> = others.map(|name| format!("{name} = excluded.{name}")).collect();
        let clause = format!("ON CONFLICT ({}) DO UPDATE SET {}", key.join(", "), overwrite.join(", "));
        self.insert_and(rows, &clause).await.map(drop)
    }

    /// `clause` follows the values. All rows must have the same columns set.
    pub(super) async fn insert_and<A: ActiveModelTrait>(
        &self,
        rows: impl Iterator<Item = A>,
        clause: &str,
    ) -> Result<Vec<QueryResult>> {
        let (sql, rows) = insertion(rows, clause);
        self.query_for_rows(&sql, &rows).await
    }

    /// Runs `sql` with the rows in place of its `VALUES ?`.
    pub(super) async fn for_rows<const N: usize>(&self, sql: &str, rows: Vec<[Value; N]>) -> Result<()> {
        self.query_for_rows(sql, &rows).await.map(drop)
    }

    pub(super) async fn query_for_rows(&self, sql: &str, rows: &[impl AsRef<[Value]>]) -> Result<Vec<QueryResult>> {
        let (Some(first), mut found) = (rows.first(), Vec::new()) else { return Ok(Vec::new()) };
        for chunk in rows.chunks(CHUNK.min(MAX_PARAMETERS / first.as_ref().len())) {
            found.extend(self.sql.query_all_raw(statement(self.sql.get_database_backend(), sql, chunk)).await?);
        }
        Ok(found)
    }
}

fn quoted(column: impl IdenStatic) -> String {
    format!("\"{}\"", column.as_str())
}

fn insertion<A: ActiveModelTrait>(rows: impl Iterator<Item = A>, clause: &str) -> (String, Vec<Vec<Value>>) {
    let mut rows = rows.peekable();
    let is_set = |column: &_| rows.peek().is_some_and(|row| !row.is_not_set(*column));
    let columns: Vec<_> = <A::Entity as EntityTrait>::Column::iter().filter(is_set).collect();
    let names: Vec<_> = columns.iter().copied().map(quoted).collect();
    let sql = format!("INSERT INTO {} ({}) VALUES ? {clause}", A::Entity::default().table_name(), names.join(", "));
    (sql, rows.map(|mut row| columns.iter().filter_map(|column| row.take(*column).into_value()).collect()).collect())
}

fn statement(backend: DbBackend, sql: &str, rows: &[impl AsRef<[Value]>]) -> Statement {
    debug_assert!(sql.contains("VALUES ?"), "{sql}");
    let width = rows[0].as_ref().len();
    if backend == DbBackend::Sqlite {
        let row = format!("({})", vec!["?"; width].join(", "));
        let sql = sql.replace("VALUES ?", &format!("VALUES {}", vec![row; rows.len()].join(", ")));
        return Statement::from_sql_and_values(backend, sql, rows.iter().flat_map(AsRef::as_ref).cloned());
    }
    let (mut casts, mut arrays) = (Vec::new(), Vec::new());
    for column in 0..width {
        let (mut array, mut kind) = (String::new(), "");
        for row in rows {
            array.push(if array.is_empty() { '{' } else { ',' });
            kind = write_element(&mut array, &row.as_ref()[column]);
        }
        casts.push(format!("${}::text::{kind}[]", column + 1));
        arrays.push(Value::from(array + "}"));
    }
    let sql = sql.replace("VALUES ?", &format!("SELECT * FROM unnest({})", casts.join(", ")));
    Statement::from_sql_and_values(backend, sql, arrays)
}

/// As PostgreSQL reads it in an array. Returns its type.
fn write_element(array: &mut String, value: &Value) -> &'static str {
    let _ = match value {
        Value::Bool(Some(flag)) => write!(array, "{flag}"),
        Value::Int(Some(number)) => write!(array, "{number}"),
        Value::BigInt(Some(number)) => write!(array, "{number}"),
        Value::String(Some(text)) => write!(array, "\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"")),
        Value::Bytes(Some(bytes)) => write!(array, r#""\\x{}""#, hex::encode(bytes)),
        _ => write!(array, "NULL"),
    };
    match value {
        Value::Bool(_) => "boolean",
        Value::Int(_) => "integer",
        Value::BigInt(_) => "bigint",
        Value::String(_) => "text",
        Value::Bytes(_) => "bytea",
        other => unreachable!("no table has a column for {other:?}"),
    }
}
