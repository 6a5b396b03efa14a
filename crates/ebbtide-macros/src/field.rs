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
        matches!((&self.role, injected_type(self.ty)), (Role::Plain, Some((_, false))))
    }
}

pub(crate) enum Role<'a> {
    Plain,
    Argument,
    /// `service` is the `T` of a `Handle<T>` or a `Property<T>`.
    Injected {
        service: &'a Type,
        source: Source,
        is_property: bool,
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
    let (service, is_property) = injected_type(&field.ty).ok_or_else(|| {
        Error::new_spanned(&field.ty, "an injected field is a `Handle<T>` or a `Property<T>`")
    })?;
    let source = match attribute.meta {
        Meta::Path(_) => Source::Type,
        _ => {
            attribute.parse_args_with(|input: ParseStream<'_>| source(input, field, is_property))?
        }
    };
    Ok(Role::Injected { service, source, is_property })
}

fn source(input: ParseStream<'_>, field: &syn::Field, is_property: bool) -> Result<Source> {
    if input.peek(LitStr) {
        return input.parse().map(Source::Name);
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

fn injected_type(ty: &Type) -> Option<(&Type, bool)> {
    let path = match ty {
        Type::Group(group) => return injected_type(&group.elem),
        Type::Path(path) => &path.path,
        _ => return None,
    };
    let last =
        path.segments.last().filter(|last| last.ident == "Handle" || last.ident == "Property")?;
    let PathArguments::AngleBracketed(arguments) = &last.arguments else { return None };
    let GenericArgument::Type(service) = arguments.args.first()? else { return None };
    Some((service, last.ident == "Property"))
}
