//! Reads what a field's attributes ask for.

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{
    Attribute, Data, DeriveInput, Error, GenericArgument, Ident, LitStr, Member, Meta,
    PathArguments, Result, Type,
};

pub(crate) struct Field<'a> {
    pub(crate) member: Member,
    pub(crate) ty: &'a Type,
    pub(crate) role: Role<'a>,
}

impl Field<'_> {
    pub(crate) fn is_bare_handle(&self) -> bool {
        matches!(self.role, Role::Plain) && argument_of(self.ty, &["Handle"]).is_some()
    }
}

pub(crate) enum Role<'a> {
    Plain,
    Argument,
    /// `property` is the `T` of a `Property<T>`.
    Injected {
        source: Source,
        property: Option<&'a Type>,
    },
}

pub(crate) enum Source {
    Type,
    Name(LitStr),
    Implicit(String),
}

pub(crate) fn fields(input: &DeriveInput) -> Result<Vec<Field<'_>>> {
    let Data::Struct(data) = &input.data else {
        return Err(Error::new_spanned(&input.ident, "only a struct can be injected into"));
    };
    if let Some(stray) = input.attrs.iter().find(|attribute| is_ours(attribute)) {
        return Err(Error::new_spanned(stray, "this attribute belongs on a field"));
    }
    let read = |(field, member)| Ok(Field { member, role: role(field)?, ty: &field.ty });
    data.fields.iter().zip(data.fields.members()).map(read).collect()
}

fn is_ours(attribute: &Attribute) -> bool {
    attribute.path().is_ident("inject") || attribute.path().is_ident("arg")
}

fn role(field: &syn::Field) -> Result<Role<'_>> {
    let mut attributes = field.attrs.iter().filter(|attribute| is_ours(attribute));
    let Some(attribute) = attributes.next() else { return Ok(Role::Plain) };
    if let Some(second) = attributes.next() {
        return Err(Error::new_spanned(second, "a field takes one `#[inject]` or one `#[arg]`"));
    }
    if attribute.path().is_ident("arg") {
        return attribute.meta.require_path_only().map(|_| Role::Argument);
    }
    let property = argument_of(&field.ty, &["Property"]);
    let source = match attribute.meta {
        Meta::Path(_) => Source::Type,
        _ => attribute
            .parse_args_with(|input: ParseStream<'_>| source(input, field, property.is_some()))?,
    };
    Ok(Role::Injected { source, property })
}

fn source(input: ParseStream<'_>, field: &syn::Field, is_property: bool) -> Result<Source> {
    if input.peek(LitStr) {
        return well_formed(input.parse()?).map(Source::Name);
    }
    let span = input.span();
    if !input.parse::<Ident>().is_ok_and(|word| word == "implicit") {
        return Err(Error::new(span, "expected `\"kind:name\"` or `implicit`"));
    }
    match &field.ident {
        Some(name) if is_property => Ok(Source::Implicit(name.unraw().to_string())),
        _ => {
            Err(Error::new(span, "an implicit injection needs a named field of type `Property<T>`"))
        }
    }
}

/// The same rule as the container's.
fn well_formed(name: LitStr) -> Result<LitStr> {
    let is_word = |text: &str| {
        !text.is_empty()
            && !text.contains(|c: char| c == ':' || c.is_whitespace() || c.is_control())
    };
    match name.value().split_once(':') {
        Some((kind, rest)) if is_word(kind) && is_word(rest) => Ok(name),
        _ => {
            Err(Error::new(name.span(), "a name has the form `kind:name`, such as `service:store`"))
        }
    }
}

/// The `T` of a type that is spelled `Wrapper<T, ..>`, for one of `wrappers`.
pub(crate) fn argument_of<'a>(ty: &'a Type, wrappers: &[&str]) -> Option<&'a Type> {
    let path = match ty {
        Type::Group(group) => return argument_of(&group.elem, wrappers),
        Type::Path(path) => &path.path,
        _ => return None,
    };
    let last = path.segments.last().filter(|last| wrappers.iter().any(|it| last.ident == it))?;
    let PathArguments::AngleBracketed(arguments) = &last.arguments else { return None };
    let GenericArgument::Type(argument) = arguments.args.first()? else { return None };
    Some(argument)
}
